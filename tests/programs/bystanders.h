/* Threads parked in every kind of wait, for the programs that make the runtime step aside. All of
 * them must get to their ends afterwards. Warp "gated" with no-contention to park one at a gate. */
#ifndef TESTS_PROGRAMS_BYSTANDERS_H
#define TESTS_PROGRAMS_BYSTANDERS_H

#include "tests/programs/processes.h"
#include "tests/programs/readiness.h"

enum {
    IN_COND,
    IN_MUTEX,
    IN_RWLOCK,
    IN_SEMAPHORE,
    IN_BARRIER,
    IN_FUTEX,
    IN_READ,
    IN_EPOLL,
    IN_SLEEP,
    IN_GATE,
    AT_GATE,
    IN_CHILD,
    BYSTANDERS
};

static struct {
    pthread_mutex_t held, guard;
    pthread_rwlock_t written;
    pthread_cond_t changed;
    pthread_barrier_t barrier;
    sem_t arrived, posted;
    atomic_int released, finished;
    int ends[2], hang_up[2];
    pthread_t leader;
} parked = {.held = PTHREAD_MUTEX_INITIALIZER,
            .guard = PTHREAD_MUTEX_INITIALIZER,
            .written = PTHREAD_RWLOCK_INITIALIZER,
            .changed = PTHREAD_COND_INITIALIZER};

static inline void bystander_child(int id) {
    alarm(60);
    receive_byte(parked.ends[0]);
    int64_t start_ns = now_ns(CLOCK_MONOTONIC);
    burn(id * US);
    CHECK(now_ns(CLOCK_MONOTONIC) >= start_ns);
}

static inline void bystander_wait(int id) {
    switch (id) {
    case IN_COND:
        OK(pthread_mutex_lock(&parked.guard));
        while (!parked.released) {
            OK(pthread_cond_wait(&parked.changed, &parked.guard));
        }
        OK(pthread_mutex_unlock(&parked.guard));
        break;
    case IN_MUTEX:
        OK(pthread_mutex_lock(&parked.held));
        OK(pthread_mutex_unlock(&parked.held));
        break;
    case IN_RWLOCK:
        OK(pthread_rwlock_rdlock(&parked.written));
        OK(pthread_rwlock_unlock(&parked.written));
        break;
    case IN_SEMAPHORE:
        OK(sem_wait(&parked.posted));
        break;
    case IN_BARRIER:
        meet(&parked.barrier);
        break;
    case IN_FUTEX:
        futex_await(&parked.released, true);
        break;
    case IN_READ:
        receive_byte(parked.ends[0]);
        break;
    case IN_EPOLL:
        CHECK_EQ(await_epoll(parked.hang_up[0], 600000), 1);
        break;
    case IN_CHILD:
        check_exits(fork_worker(bystander_child, id), 0);
        break;
    default:
        while (!parked.released) {
            int64_t start_ns = now_ns(CLOCK_MONOTONIC);
            nap(10 * MS);
            CHECK(now_ns(CLOCK_MONOTONIC) - start_ns >= 10 * MS);
        }
    }
}

static inline void bystander(int id) {
    int64_t start_ns = now_ns(CLOCK_MONOTONIC);
    OK(sem_post(&parked.arrived));
    if (id == IN_GATE || id == AT_GATE) {
        WARP_BEGIN("gated");
        bystander_wait(id);
        WARP_END("gated");
    } else {
        bystander_wait(id);
    }
    CHECK(parked.released && now_ns(CLOCK_MONOTONIC) >= start_ns);
    exercise(id);
    parked.finished++;
}

static inline void *bystanders_main(void *unused) {
    run_workers(BYSTANDERS, bystander);
    return unused;
}

static inline void bystanders_park(void) {
    OK(pthread_mutex_lock(&parked.held));
    OK(pthread_rwlock_wrlock(&parked.written));
    OK(pthread_barrier_init(&parked.barrier, NULL, 2));
    OK(sem_init(&parked.arrived, false, 0));
    OK(sem_init(&parked.posted, false, 0));
    OK(pipe(parked.ends));
    OK(pipe(parked.hang_up));
    parked.leader = spawn(bystanders_main, NULL);
    for (int id = 0; id < BYSTANDERS; id++) {
        OK(sem_wait(&parked.arrived));
    }
    nap(3 * MS);
}

static inline void bystanders_release(void) {
    OK(pthread_mutex_lock(&parked.guard));
    futex_announce(&parked.released, true);
    OK(pthread_cond_signal(&parked.changed));
    OK(pthread_mutex_unlock(&parked.guard));
    OK(pthread_mutex_unlock(&parked.held));
    OK(pthread_rwlock_unlock(&parked.written));
    OK(sem_post(&parked.posted));
    meet(&parked.barrier);
    send_byte(parked.ends[1]);
    send_byte(parked.ends[1]);
    send_byte(parked.hang_up[1]);
    join(parked.leader);
    CHECK_EQ(parked.finished, BYSTANDERS);
    fork_workers(2, exercise);
}

#endif
