/* Barriers and pthread_once. libc does the real waiting, and the schedule follows along. */
#include "preload/layout.h"
#include "preload/real.h"
#include "runtime/call.h"
#include "runtime/journal.h"
#include "runtime/keys.h"

static long wait_at_barrier(void *barrier, const struct timespec *slice) {
    (void)slice;
    return REAL(pthread_barrier_wait)(barrier);
}

/* With the latch. The last to arrive on the host need not be the last on the target. */
static bool release_if_last(struct thread *self, pthread_barrier_t *barrier) {
    struct schedule *schedule = &tree->schedule;
    uintptr_t key = self->call.key;
    unsigned missing = layout_barrier_count(barrier) - 1;
    if (missing > atomic_load(&queues_bucket(&schedule->queues, key)->interest)) {
        return false;
    }
    struct actor *latest = &self->actor;
    for (struct actor *actor = queues_next(&schedule->queues, key, NULL); actor && missing;
         actor = queues_next(&schedule->queues, key, actor), missing--) {
        latest = actor->clock > latest->clock ? actor : latest;
    }
    if (missing) {
        return false;
    }
    struct wakeup wakeup = {
        .key = key, .count = layout_barrier_count(barrier), .at = latest->clock};
    if (latest != &self->actor) {
        schedule_wait(schedule, &self->actor, &self->call, engine_real_ns());
        latest->outcome = OUTCOME_WOKEN;
        schedule_withdraw(schedule, latest, latest->clock);
    }
    schedule_wake(schedule, &wakeup);
    schedule_publish(schedule, latest, latest->clock + wakeup.cost_ns, 0);
    engine_rejoin(self, false);
    return true;
}

WRAPPER int pthread_barrier_wait(pthread_barrier_t *barrier) {
    struct thread *self = engine_enter();
    if (!self) {
        return REAL(pthread_barrier_wait)(barrier);
    }
    struct call call = {.wait = {.kind = WAIT_SIGNAL,
                                 .key = keys_shared(barrier),
                                 .deadline = VTIME_NEVER,
                                 .external = tree->branched},
                        .attempt = wait_at_barrier,
                        .context = barrier,
                        .modelled = true};
    self->call = call.wait;
    engine_lock(self);
    JOURNAL(self, .type = EVENT_BARRIER, .key = call.wait.key,
            .count = layout_barrier_count(barrier));
    if (release_if_last(self, barrier)) {
        engine_unlock(self);
    } else {
        call_will_block(self, &call);
    }
    int status = (int)call_run(self, &call);
    engine_leave(self);
    return status;
}

/* glibc's states of a pthread_once_t, which its static initialiser and fast path fix. */
enum { ONCE_RUNNING = 1, ONCE_DONE = 2 };

struct once {
    pthread_once_t *control;
    void (*routine)(void);
};

static long wait_for_once(void *context, const struct timespec *slice) {
    (void)slice;
    const struct once *once = context;
    return REAL(pthread_once)(once->control, once->routine);
}

WRAPPER int pthread_once(pthread_once_t *control, void (*routine)(void)) {
    int state = __atomic_load_n(control, __ATOMIC_ACQUIRE);
    if (state & ONCE_DONE) {
        return 0;
    }
    struct once once = {control, routine};
    struct call call = {.wait = {.kind = WAIT_SIGNAL,
                                 .key = keys_private(control),
                                 .deadline = VTIME_NEVER,
                                 .external = true},
                        .attempt = wait_for_once,
                        .context = &once};
    struct thread *self = state & ONCE_RUNNING ? engine_enter() : NULL;
    if (self) {
        engine_lock(self);
        call_will_block(self, &call);
        int status = (int)call_run(self, &call);
        engine_leave(self);
        return status;
    }
    int status = REAL(pthread_once)(control, routine);
    call.wait.key = keys_private(control); /* the routine may have started the runtime, or forked */
    if (engine_is_live() && queues_maybe_waiting(&tree->schedule.queues, call.wait.key) &&
        (self = engine_enter())) {
        engine_lock(self);
        engine_wake(self, call.wait.key, 0, UINT32_MAX);
        engine_unlock(self);
        engine_leave(self);
    }
    return status;
}
