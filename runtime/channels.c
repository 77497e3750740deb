#include "runtime/channels.h"

#include "runtime/clock.h"
#include "runtime/journal.h"

#include <fcntl.h>
#include <poll.h>

enum { MAX_FDS = 1 << 16 }; /* higher descriptors count as leading outside */

/* An entry outlives its descriptor if libc closes that by itself. Calls on the next one are then
 * ordered needlessly, but still do what they should. */
struct descriptor {
    uint32_t channel[2]; /* by direction; zero for none */
    uint64_t watched;    /* an epoll descriptor's set */
    bool leads_outside;  /* a channel whose other end only another process has */
    bool has_blocked;    /* worth asking the kernel, before each call, whether it will block */
};

static struct descriptor descriptors[MAX_FDS];
static _Atomic uint32_t last_channel;
static _Atomic int highest_fd; /* that was ever on a channel */

/* Keys with the top bit set, which no address in the program has. */
#define CHANNEL_KEYS (UINT64_C(1) << 63)
#define OUTSIDE_KEYS (UINT64_C(3) << 62)
#define POLLERS_KEY CHANNEL_KEYS

static struct descriptor *descriptor_of(int fd) {
    return fd >= 0 && fd < MAX_FDS && engine_is_live() ? &descriptors[fd] : NULL;
}

/* What a thread waits on until it can go on in `direction`: data to read, or room to write. */
static uintptr_t channel_key(uint32_t channel, enum channel_direction direction) {
    return CHANNEL_KEYS | (uintptr_t)channel << 1 | direction;
}

static uintptr_t outside_key(int fd) { return OUTSIDE_KEYS | (uint32_t)fd; }

/* The top bit stands for outside descriptors, so that a set is never empty. */
static uint64_t channel_bit(uint32_t channel, enum channel_direction direction) {
    return UINT64_C(1) << ((2 * channel + direction) % 63);
}
#define OUTSIDE_BIT (UINT64_C(1) << 63)

static void note_fd(int fd) {
    for (int seen = highest_fd;
         seen < fd && !atomic_compare_exchange_weak(&highest_fd, &seen, fd);) {
    }
}

static bool is_own_process(void) { return SYS_CALL(SYS_getpid) == engine.pid; }

void channels_connect(int write_fd, int read_fd) {
    struct descriptor *writer = descriptor_of(write_fd);
    struct descriptor *reader = descriptor_of(read_fd);
    if (writer && reader) {
        writer->channel[CHANNEL_WRITE] = reader->channel[CHANNEL_READ] = ++last_channel;
        writer->leads_outside = reader->leads_outside = false;
        note_fd(write_fd > read_fd ? write_fd : read_fd);
    }
}

static bool is_channel(const struct descriptor *descriptor) {
    return descriptor && (descriptor->channel[CHANNEL_READ] || descriptor->channel[CHANNEL_WRITE]);
}

/* After a descriptor for this direction of a channel is closed: if it was the last, whoever still
 * has one is another process, and the channel's other end now leads outside. */
static void disconnect(uint32_t channel, enum channel_direction direction,
                       const struct descriptor *closed) {
    const struct descriptor *end = &descriptors[highest_fd + 1];
    for (const struct descriptor *other = descriptors; channel && other < end; other++) {
        channel = other != closed && other->channel[direction] == channel ? 0 : channel;
    }
    for (struct descriptor *other = descriptors; channel && other < end; other++) {
        other->leads_outside |= other->channel[!direction] == channel;
    }
}

void channels_copy(int fd, int copy) {
    const struct descriptor *from = descriptor_of(fd);
    struct descriptor *to = descriptor_of(copy);
    /* A child of vfork rearranges its own descriptors in our memory. */
    if (to && (!(is_channel(from) || is_channel(to)) || is_own_process())) {
        if (engine.session->totals.children) {
            disconnect(to->channel[CHANNEL_READ], CHANNEL_READ, to);
            disconnect(to->channel[CHANNEL_WRITE], CHANNEL_WRITE, to);
        }
        *to = from ? *from : (struct descriptor){0};
        note_fd(is_channel(to) ? copy : 0);
    }
}

/* With the latch. `direction` is that of the threads to wake. */
static void wake(struct thread *self, uint32_t channel, enum channel_direction direction,
                 uint32_t count) {
    if (channel) {
        engine_wake(self, channel_key(channel, direction), 0, count);
        engine_wake(self, POLLERS_KEY, channel_bit(channel, direction), UINT32_MAX);
    }
}

void channels_hang_up(int fd) {
    const struct descriptor *descriptor = descriptor_of(fd);
    bool matters = is_channel(descriptor) ||
                   (descriptor && queues_maybe_waiting(&engine.schedule.queues, outside_key(fd)));
    struct thread *self = matters && is_own_process() ? engine_enter() : NULL;
    if (self) {
        engine_lock(self);
        engine_take_turn(self);
        wake(self, descriptor->channel[CHANNEL_WRITE], CHANNEL_READ, UINT32_MAX);
        wake(self, descriptor->channel[CHANNEL_READ], CHANNEL_WRITE, UINT32_MAX);
        engine_wake(self, outside_key(fd), 0, UINT32_MAX);
        engine_unlock(self);
        engine_leave(self);
    }
}

static bool will_block(int fd, enum channel_direction direction) {
    return !sys_fd_ready(fd, direction == CHANNEL_READ ? POLLIN : POLLOUT) &&
           !(SYS_CALL(SYS_fcntl, fd, F_GETFL) & O_NONBLOCK);
}

/* A read makes room only by whole pages, so ask the kernel before waking a writer. */
static void wake_writers(struct thread *self, uint32_t channel) {
    struct queues *queues = &engine.schedule.queues;
    uintptr_t key = channel_key(channel, CHANNEL_WRITE);
    if (!queues_maybe_waiting(queues, key) && !queues_maybe_waiting(queues, POLLERS_KEY)) {
        return;
    }
    engine_lock(self);
    struct actor *writer = queues_next(queues, key, NULL);
    wake(self, channel, CHANNEL_WRITE, writer && sys_fd_ready(thread_of(writer)->call_fd, POLLOUT));
    engine_unlock(self);
}

static long transfer_on_channel(struct thread *self, struct call *call, uint32_t channel,
                                enum channel_direction direction, bool may_block) {
    call->wait.kind = WAIT_CHANNEL;
    call->wait.key = channel_key(channel, direction);
    engine_lock(self);
    uint32_t failed_tries = engine_take_turn(self);
    if (direction == CHANNEL_WRITE) {
        JOURNAL(self, .type = EVENT_SEND, .key = channel);
        /* Beforehand: on the host the reader may be running before the write returns. */
        wake(self, channel, CHANNEL_READ, 1);
    }
    if (may_block && will_block(self->call_fd, direction)) {
        call_will_block(self, call);
    } else {
        engine_unlock(self);
    }
    long result = call_run(self, call);
    if (engine.config.records && result > 0) {
        engine_latch();
        JOURNAL(self, .type = direction == CHANNEL_READ ? EVENT_RECEIVED : EVENT_SENT,
                .key = channel, .amount = result);
        engine_unlatch();
    }
    if (result < 0) {
        self->failed_tries = failed_tries + 1;
    } else if (direction == CHANNEL_READ) {
        wake_writers(self, channel);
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
    struct descriptor *descriptor = descriptor_of(fd);
    struct call call = {.wait = {.kind = WAIT_OUTSIDE,
                                 .key = outside_key(fd),
                                 .deadline = VTIME_NEVER,
                                 .external = true,
                                 .cancellable = true},
                        .attempt = attempt,
                        .context = context};
    self->call_fd = fd;
    long result;
    if (descriptor && descriptor->channel[direction] && !descriptor->leads_outside) {
        result =
            transfer_on_channel(self, &call, descriptor->channel[direction], direction, may_block);
    } else {
        call_aim(self, &call.wait);
        if (descriptor && descriptor->has_blocked && may_block && will_block(fd, direction)) {
            engine_lock(self);
            call_will_block(self, &call);
        }
        result = call_run(self, &call);
        if (descriptor && call.slept) {
            descriptor->has_blocked = true;
        }
    }
    engine_leave(self);
    return result;
}

uint64_t channels_watch(int fd, bool reads, bool writes) {
    const struct descriptor *descriptor = descriptor_of(fd);
    if (!descriptor) {
        return 0;
    }
    uint32_t in = reads ? descriptor->channel[CHANNEL_READ] : 0;
    uint32_t out = writes ? descriptor->channel[CHANNEL_WRITE] : 0;
    return (in ? channel_bit(in, CHANNEL_READ) : 0) | (out ? channel_bit(out, CHANNEL_WRITE) : 0) |
           descriptor->watched;
}

void channels_add_to_set(int set_fd, uint64_t watched) {
    struct descriptor *descriptor = descriptor_of(set_fd);
    if (descriptor) {
        __atomic_fetch_or(&descriptor->watched, watched, __ATOMIC_RELAXED);
    }
}

uint64_t channels_of_set(int set_fd) { return channels_watch(set_fd, false, false); }

long channels_poll(struct thread *self, uint64_t watched, vtime_t deadline,
                   long (*attempt)(void *context, const struct timespec *slice), void *context) {
    struct call call = {.wait = {.kind = WAIT_OUTSIDE,
                                 .key = POLLERS_KEY,
                                 .mask = watched | OUTSIDE_BIT,
                                 .deadline = deadline,
                                 .external = true,
                                 .cancellable = true},
                        .attempt = attempt,
                        .context = context};
    uint32_t failed_tries = 0;
    if (watched) {
        engine_lock(self);
        failed_tries = engine_take_turn(self);
        engine_unlock(self);
    }
    /* A first look that does not wait. It is a cancellation point, so it is made from outside. */
    engine_leave(self);
    long result = attempt(context, &(struct timespec){0});
    if (result != CALL_TIMED_OUT || !engine_enter()) {
        return result == CALL_TIMED_OUT ? 0 : result;
    }
    if (clock_left_ns(self, deadline) > 0) {
        engine_lock(self);
        call_will_block(self, &call);
        result = call_run(self, &call);
    } else {
        self->failed_tries = failed_tries + 1;
    }
    engine_leave(self);
    return result == CALL_TIMED_OUT ? 0 : result;
}
