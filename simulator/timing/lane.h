/* One host thread's part in a round of parallel timing. Only crew.c uses this. */
#ifndef SIMULATOR_TIMING_LANE_H
#define SIMULATOR_TIMING_LANE_H

#include "simulator/timing/timing.h"

#include <pthread.h>

struct round {
    uint64_t from;
    uint64_t epoch;
    bool is_lax;
    uint64_t allowance;   /* a lane with more cycles than this in doubt ends the round */
    _Atomic uint64_t end; /* any lane may bring it forward */
    struct lane *lanes;
    unsigned lane_count;
};

struct lane {
    /* Its arrival at the phaser: the cycle that all its cores have got to. */
    APART _Atomic uint64_t reached;

    APART struct timing *view;
    struct berth {
        struct tcore *core;
        uint64_t turn;
    } berths[MACHINE_MOST_CORES];
    unsigned count;
    uint64_t frontier;
    double ticks;        /* of the host's, at work of late */
    double instructions; /* in those */

    struct crew *crew;
    pthread_t thread;
};

/* Returns when its cores are at the round's end, or at halts. */
void lane_work(struct lane *lane, struct round *round);

#endif
