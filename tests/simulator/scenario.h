/* Things to simulate: the guest's patterns, real programs at work, and random warps over either. */
#ifndef TESTS_SIMULATOR_SCENARIO_H
#define TESTS_SIMULATOR_SCENARIO_H

#include "coordinator/effect.h"
#include "tests/simulator/guest.h"
#include "tests/simulator/tracee.h"

struct scenario {
    enum pattern pattern;
    unsigned threads;
    unsigned cores;
    uint64_t seed;
    uint64_t length;
};

/* The guest has been started, and no more. */
struct image scenario_image(const struct tracee *guest, struct scenario what);

/* The largest that a thread of the guest gave. All must have ended. */
uint64_t scenario_answer(const struct simulated *simulated);

/* A random one, with caches so small that lines are put out at every level. */
struct machine scenario_machine(uint64_t *dice);

/* For cmocka: makes our standard input a text that takes a compressor a second or so. */
int scenario_write_input(void **state);

/* A program that has been reading that for a while. */
struct tracee scenario_at_work(const char *const *words);

/* The code is dealt out among functions and regions, in pieces of one size. */
struct warping {
    struct effects effects[4];
    uint64_t piece_size;
    uint64_t seed;
    bool follows_calls;
};

struct warping warping_draw(uint64_t *dice);

/* Simulates the image that is there, under a census, and sets the digest of what that finds. */
bool warping_simulate(const struct warping *warping, struct plan plan, struct simulated *simulated,
                      struct error *error);

#endif
