#include "runtime/pollers.h"

#include "runtime/aside.h"
#include "runtime/clock.h"
#include "runtime/keys.h"
#include "runtime/timerfds.h"

void pollers_visit(struct poller *poller, int fd, bool reads, bool writes) {
    struct descriptor *descriptor = reads || writes ? descriptors_of(fd) : NULL;
    for (int direction = CHANNEL_READ; descriptor && direction <= CHANNEL_WRITE; direction++) {
        uintptr_t key = descriptor->key[direction];
        if (!(direction == CHANNEL_READ ? reads : writes)) {
            continue;
        }
        if (poller->phase == POLLER_SURVEYS) {
            poller->inside |= descriptors_use(descriptor, direction);
            poller->timers |= descriptor->timers;
        } else if (key) {
            (poller->phase == POLLER_WATCHES ? stamps_watch : stamps_unwatch)(
                &tree->stamps, key, poller->call.wait.key);
        }
    }
}

static void go_through(struct poller *poller, int phase) {
    poller->phase = phase;
    if (poller->list) {
        poller->list(poller);
    }
}

/* Returns the key to wait on. */
static uintptr_t survey(const struct thread *self, struct poller *poller) {
    if (poller->list) {
        go_through(poller, POLLER_SURVEYS);
        return keys_kernel(KEY_POLLER, self->id, 0);
    }
    pollers_visit(poller, poller->set_fd, true, false);
    const struct descriptor *set = descriptors_at(poller->set_fd);
    return set ? set->key[CHANNEL_READ] : 0;
}

/* A look that does not wait. It is a cancellation point, so it is made from outside. Returns
 * whether the thread is inside again. */
static bool look(struct thread *self, struct poller *poller, long *result) {
    timerfds_prepare(self, poller->timers);
    engine_leave(self);
    *result = poller->call.attempt(poller->call.context, &(struct timespec){0});
    aside_check_owner(self);
    return *result == CALL_TIMED_OUT && engine_enter();
}

static long block(struct thread *self, struct poller *poller, vtime_t deadline) {
    struct call *call = &poller->call;
    vtime_t expiry = timerfds_next(poller->timers);
    call->wait.deadline = vtime_min(deadline, expiry);
    call->punctual = expiry <= deadline;
    call->timers = poller->timers;
    engine_lock(self);
    go_through(poller, POLLER_WATCHES);
    call_will_block(self, call);
    long result = call_run(self, call);
    if (poller->list) {
        engine_latch();
        go_through(poller, POLLER_UNWATCHES);
        engine_unlatch();
    }
    return result;
}

long pollers_wait(struct thread *self, struct poller *poller, vtime_t deadline) {
    uintptr_t key = survey(self, poller);
    poller->call.wait = (struct wait){.kind = poller->inside ? WAIT_CHANNEL : WAIT_OUTSIDE,
                                      .key = key,
                                      .external = true,
                                      .cancellable = true};
    uint32_t failed_tries = 0;
    if ((poller->inside || poller->timers) && !engine.config.mirrors) {
        engine_lock(self);
        failed_tries = engine_take_turn(self);
        engine_unlock(self);
    }
    long result = CALL_TIMED_OUT;
    if (!look(self, poller, &result)) {
        /* The runtime may have stepped aside just now, and the wait is still to be made. */
        if (result != CALL_TIMED_OUT) {
            timerfds_conclude(poller->timers);
            return result;
        }
        self->in_program = false;
    }
    self->failed_tries = failed_tries + 1;
    while (result == CALL_TIMED_OUT && clock_left_ns(self, deadline) > 0) {
        self->failed_tries = 0;
        result = block(self, poller, deadline);
    }
    engine_leave(self);
    timerfds_conclude(poller->timers);
    return result == CALL_TIMED_OUT ? 0 : result;
}

void pollers_change_set(int set_fd, int fd, bool reads, bool writes) {
    struct thread *self = engine_enter();
    if (!self) {
        return;
    }
    struct descriptor *set = descriptors_at(set_fd);
    struct descriptor *member = descriptors_of(fd);
    if (set && set->is_set && member) {
        bool inside = reads && descriptors_use(member, CHANNEL_READ);
        inside |= writes && descriptors_use(member, CHANNEL_WRITE);
        engine_latch();
        set->inside[CHANNEL_READ] |= inside;
        set->timers = reads ? set->timers | member->timers : set->timers & ~member->timers;
        member->last_set = set->key[CHANNEL_READ];
        for (int direction = CHANNEL_READ; direction <= CHANNEL_WRITE; direction++) {
            if (member->key[direction]) {
                ((direction == CHANNEL_READ ? reads : writes) ? stamps_watch : stamps_unwatch)(
                    &tree->stamps, member->key[direction], member->last_set);
            }
        }
        engine_unlatch();
    }
    engine_leave(self);
}
