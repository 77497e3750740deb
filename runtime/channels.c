#include "runtime/channels.h"

#include "runtime/journal.h"
#include "runtime/keys.h"
#include "runtime/timerfds.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#define FOR_EACH_WATCH(watch, key)                                                                 \
    for (struct stamp_watch * (watch) = NULL;                                                      \
         ((watch) = stamps_next_watch(&tree->stamps, key, watch));)

enum { MOST_WOKEN_BY_LOOKING = 4 };

static uintptr_t outside_key(int fd) {
    return keys_kernel(KEY_OUTSIDE, (uint64_t)engine.pid, (uint64_t)fd);
}

/* Returns whether any thread waits for it. */
static bool stamp(uintptr_t key, vtime_t clock, uint64_t cause) {
    struct queues *queues = &tree->schedule.queues;
    bool awaited = queues_next(queues, key, NULL);
    stamps_set(&tree->stamps, key, clock, cause);
    FOR_EACH_WATCH(watch, key) {
        stamps_set(&tree->stamps, watch->watcher, clock, cause);
        awaited |= queues_next(queues, watch->watcher, NULL) != NULL;
    }
    return awaited;
}

static void wake_actor(struct thread *self, struct actor *actor, uint64_t cause) {
    if (actor && actor->state == ACTOR_BLOCKED) {
        tree->schedule.cause = cause;
        schedule_wake_actor(&tree->schedule, actor, self->stack.clock);
        tree->schedule.cause = 0;
    } else if (actor) {
        schedule_withdraw(&tree->schedule, actor, actor->clock);
    }
}

/* Of the threads in one epoll set, the kernel wakes the last to have come. */
static struct actor *last_waiter(uintptr_t key) {
    struct actor *last = NULL;
    for (struct actor *actor = NULL; (actor = queues_next(&tree->schedule.queues, key, actor));) {
        last = actor;
    }
    return last;
}

static void wake_for(struct thread *self, uintptr_t key, uint64_t cause) {
    if (stamp(key, self->stack.clock, cause)) {
        wake_actor(self, queues_next(&tree->schedule.queues, key, NULL), cause);
        FOR_EACH_WATCH(watch, key) { wake_actor(self, last_waiter(watch->watcher), cause); }
    }
}

void channels_wake(struct thread *self, uintptr_t key) {
    wake_for(self, key, JOURNAL(self, .type = EVENT_WAKE, .key = key));
}

static void wake_if_awake(struct thread *self, uintptr_t key, uint64_t cause) {
    struct actor *next = queues_next(&tree->schedule.queues, key, NULL);
    for (int looks = 0; next && looks < MOST_WOKEN_BY_LOOKING; looks++) {
        struct actor *actor = next;
        next = queues_next(&tree->schedule.queues, key, actor);
        if (sys_thread_state(thread_of(actor)->tid) == SYS_RUNNABLE) {
            wake_actor(self, actor, cause);
        }
    }
}

/* After something that may have ended waits on `key`: a read makes room only by whole pages, and a
 * close matters only if it is the last. The kernel knows. */
static void wake_the_woken(struct thread *self, uintptr_t key) {
    const struct stamp *left = stamps_find(&tree->stamps, key);
    uint64_t cause = left ? left->cause : 0;
    wake_if_awake(self, key, cause);
    FOR_EACH_WATCH(watch, key) { wake_if_awake(self, watch->watcher, cause); }
}

void channels_stamp_all(vtime_t clock, uint64_t cause) {
    for (int fd = 0; fd < descriptors_count() || fd <= STDERR_FILENO; fd++) {
        /* It may have inherited these and never used them, or have yet to flush them. */
        const struct descriptor *descriptor =
            fd <= STDERR_FILENO ? descriptors_of(fd) : descriptors_at(fd);
        for (int direction = CHANNEL_READ; descriptor && direction <= CHANNEL_WRITE; direction++) {
            uintptr_t key = descriptors_other_end(descriptor->key[direction]);
            if (descriptor->key[direction] && stamps_find(&tree->stamps, key)) {
                stamp(key, clock, cause);
            }
        }
    }
}

struct descriptor channels_hang_up(int fd, bool closes) {
    const struct descriptor *descriptor =
        fd <= STDERR_FILENO ? descriptors_of(fd) : descriptors_at(fd);
    struct descriptor was = descriptor ? *descriptor : (struct descriptor){0};
    bool matters = was.key[CHANNEL_READ] || was.timers ||
                   (descriptor && queues_maybe_waiting(&tree->schedule.queues, outside_key(fd)));
    struct thread *self = matters ? engine_enter() : NULL;
    if (!self) {
        return (struct descriptor){0};
    }
    if (closes && !was.is_set) {
        timerfds_release(fd, was.timers);
    }
    engine_lock(self);
    if (was.inside[CHANNEL_READ] || was.inside[CHANNEL_WRITE]) {
        engine_take_turn(self);
    }
    uint64_t cause = JOURNAL(self, .type = EVENT_WAKE);
    bool awaited = false;
    for (int direction = CHANNEL_READ; direction <= CHANNEL_WRITE; direction++) {
        uintptr_t key = was.key[direction];
        if (key && stamps_find(&tree->stamps, descriptors_other_end(key))) {
            awaited |= stamp(descriptors_other_end(key), self->stack.clock, cause);
        }
        if (key && closes) {
            stamps_unwatch(&tree->stamps, key, was.last_set);
        } else if (key) {
            wake_for(self, key, cause);
        }
    }
    engine_wake(self, outside_key(fd), 0, UINT32_MAX);
    engine_unlock(self);
    engine_leave(self);
    return awaited ? was : (struct descriptor){0};
}

void channels_hung_up(const struct descriptor *was) {
    struct thread *self = was->known ? engine_claim() : NULL;
    if (self) {
        region_compute(&self->stack, meter_read(&self->meter));
        engine_lock(self);
        wake_the_woken(self, descriptors_other_end(was->key[CHANNEL_READ]));
        wake_the_woken(self, descriptors_other_end(was->key[CHANNEL_WRITE]));
        engine_unlock(self);
        engine_leave(self);
    }
}

static bool is_nonblocking(struct descriptor *descriptor, int fd) {
    descriptor->blocking =
        SYS_CALL(SYS_fcntl, fd, F_GETFL) & O_NONBLOCK ? BLOCKING_NEVER : BLOCKING_LIKELY;
    return descriptor->blocking == BLOCKING_NEVER;
}

static bool will_block(int fd, enum channel_direction direction) {
    struct descriptor *descriptor = descriptors_at(fd);
    return descriptor &&
           !(descriptor->blocking == BLOCKING_UNKNOWN && is_nonblocking(descriptor, fd)) &&
           !sys_fd_ready(fd, direction == CHANNEL_READ ? POLLIN : POLLOUT) &&
           !is_nonblocking(descriptor, fd);
}

static void finish_read(struct thread *self, uintptr_t key, long size) {
    uintptr_t room = descriptors_other_end(key);
    const struct stamp *written = stamps_find(&tree->stamps, key);
    if (written && engine.config.mirrors) {
        /* Nothing kept the writer from running ahead. */
        thread_wait_until(self, written->clock);
    }
    if (engine.config.records || queues_maybe_waiting(&tree->schedule.queues, room) ||
        stamps_next_watch(&tree->stamps, room, NULL)) {
        engine_lock(self);
        uint64_t cause =
            size ? JOURNAL(self, .type = EVENT_RECEIVED, .key = key, .amount = size) : 0;
        if (size && stamp(room, self->stack.clock, cause)) {
            wake_the_woken(self, room);
        }
        engine_unlock(self);
    }
}

static long transfer_inside(struct thread *self, struct call *call, int fd,
                            enum channel_direction direction, bool may_block) {
    uintptr_t key = call->wait.key;
    uintptr_t data = direction == CHANNEL_READ ? key : descriptors_other_end(key);
    uint32_t failed_tries = 0;
    call->wait.kind = WAIT_CHANNEL;
    if (may_block || direction == CHANNEL_WRITE || !engine.config.mirrors) {
        engine_lock(self);
        failed_tries = engine_take_turn(self);
        if (direction == CHANNEL_WRITE) {
            /* Beforehand: on the host the reader may be running before the write returns. */
            wake_for(self, data, JOURNAL(self, .type = EVENT_SEND, .key = data));
        }
        if (may_block && will_block(fd, direction)) {
            call_will_block(self, call);
        } else {
            engine_unlock(self);
        }
    }
    long result = call_run(self, call);
    if (result < 0) {
        self->failed_tries = failed_tries + 1;
    } else if (direction == CHANNEL_READ) {
        finish_read(self, data, result);
    } else if (engine.config.records && result > 0) {
        engine_latch();
        JOURNAL(self, .type = EVENT_SENT, .key = data, .amount = result);
        engine_unlatch();
    }
    return result;
}

long channels_transfer(int fd, enum channel_direction direction, bool may_block,
                       long (*attempt)(void *context, const struct timespec *slice),
                       void *context) {
    struct thread *self = engine_enter();
    if (!self) {
        return attempt(context, NULL);
    }
    struct descriptor *descriptor = descriptors_of(fd);
    uintptr_t key = descriptor ? descriptor->key[direction] : 0;
    struct call call = {.wait = {.kind = WAIT_OUTSIDE,
                                 .key = key ? key : outside_key(fd),
                                 .deadline = VTIME_NEVER,
                                 .external = true,
                                 .cancellable = true},
                        .attempt = attempt,
                        .context = context};
    bool inside = key && descriptors_use(descriptor, direction);
    /* Asking the kernel is dear, so it is for pipes, sockets, and whatever else has slept. */
    may_block &= descriptor && (descriptor->blocking == BLOCKING_LIKELY ||
                                (key && descriptor->blocking == BLOCKING_UNKNOWN));
    may_block &= direction == CHANNEL_READ || !engine.config.mirrors ||
                 (descriptor && descriptor->has_filled);
    long result;
    if (inside) {
        result = transfer_inside(self, &call, fd, direction, may_block);
    } else {
        call_aim(self, &call.wait);
        if (may_block && will_block(fd, direction)) {
            engine_lock(self);
            call_will_block(self, &call);
        }
        result = call_run(self, &call);
    }
    if (descriptor && call.slept) {
        descriptor->blocking = BLOCKING_LIKELY;
        descriptor->has_filled |= direction == CHANNEL_WRITE;
    }
    engine_leave(self);
    return result;
}
