/* A random program of locks, condition variables and regions, as a list of steps.
 *
 * Each worker takes its own steps in the list's order. The program cannot deadlock natively, since
 * the earliest step not yet taken can always go on: locks nest in one order, a worker waits only
 * for earlier steps, and it holds no lock while it does. Regions obey no such rule, so gates around
 * them can deadlock.
 *
 * The result does not depend on the schedule. Each worker has a value that changes only with what
 * it is sent, and what it adds to a lock's sum commutes. */
#ifndef TESTS_RANDOM_PLAN_H
#define TESTS_RANDOM_PLAN_H

#include <stdbool.h>
#include <stdint.h>

enum { MAX_WORKERS = 6, MAX_LOCKS = 5, MAX_MESSAGES = 24, MAX_STEPS = 2048, REGIONS = 4 };
enum { CONDITIONS = 2, POOL_SIZE = 2 };

enum lock_kind { LOCK_MUTEX, LOCK_RWLOCK, LOCK_SEMAPHORE, LOCK_KINDS };

enum carrier { BY_BROADCAST, BY_SIGNAL, BY_SEMAPHORE, CARRIERS };

/* What a worker tries before it blocks. FORM_PATIENT never does, but times out again and again,
 * which keeps the runtime from proving a deadlock. */
enum form { FORM_PLAIN, FORM_TRY, FORM_TIMED, FORM_PATIENT };

enum action {
    DO_COMPUTE, /* `object` is microseconds, as for the next */
    DO_SLEEP,
    DO_BEGIN, /* a region */
    DO_END,
    DO_LOCK,
    DO_UNLOCK,
    DO_SEND, /* a message */
    DO_RECEIVE,
    DO_MEET, /* all workers have this step in a row */
    ACTIONS,
};

struct step {
    enum action action;
    enum form form;
    int worker, object;
    bool shares; /* takes a rwlock to read */
};

struct message {
    enum carrier carrier;
    int receiver;
    int condition; /* for a broadcast; lock `condition` is its mutex */
};

struct plan {
    int workers, processes; /* worker w is a thread of process w % processes */
    int locks, message_count, step_count;
    enum lock_kind lock_kinds[MAX_LOCKS]; /* the first CONDITIONS are mutexes */
    struct message messages[MAX_MESSAGES];
    struct step steps[MAX_STEPS];
};

/* A hash with no fixed point at zero: the step of SplitMix64. */
static inline uint64_t plan_mix(uint64_t value) {
    value += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

void plan_generate(struct plan *plan, uint64_t seed);

#endif
