#include "tools/bpf/kernel_waits.h"

#include "tools/bpf/loader.h"
#include "tools/bpf/stacks.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

struct kernel_waits {
    struct loader loader;
    struct ring_buffer *ring;
    struct stacks stacks;
    pid_t pid;
    int process; /* a pidfd, or -1 */
    uint32_t generation;
    /* The drain in progress. */
    void (*take)(void *context, const struct kernel_wait *wait);
    void *context;
    size_t drained_bytes;
};

static enum kernel_cause cause_of(uint64_t traits) {
    if (traits & SLEEP_IN_FUTEX) {
        return KERNEL_FUTEX;
    }
    if (traits & SLEEP_IN_FAULT) {
        return KERNEL_PAGE_FAULT;
    }
    return traits & SLEEP_FOR_IO ? KERNEL_DISK : KERNEL_OTHER;
}

static void hand_over(struct kernel_waits *waits, const struct wait_message *message) {
    struct kernel_wait wait = {
        .thread = message->thread,
        .waker = message->waker,
        .cause = cause_of(message->traits),
        .from_ns = (int64_t)message->from_ns,
        .to_ns = (int64_t)message->to_ns,
        .snapshot = stacks_get(&waits->stacks, message->head.tid, message->head.site),
    };
    waits->take(waits->context, &wait);
}

static int receive(void *context, void *data, size_t size) {
    struct kernel_waits *waits = context;
    const struct message *message = data;
    switch (message->kind) {
    case MESSAGE_STACK:
        stacks_put(&waits->stacks, message->tid, message->site, (const void *)(message + 1));
        break;
    case MESSAGE_WAIT:
        hand_over(waits, data);
        break;
    default:
        stacks_forget(&waits->stacks, message->tid);
    }
    /* A program that sleeps faster than the caller takes must not keep it here for ever. */
    waits->drained_bytes += size;
    return waits->drained_bytes < PROTOCOL_RING_BYTES ? 0 : -EAGAIN;
}

struct kernel_waits *kernel_waits_open(struct error *error) {
    struct loader loader;
    if (!loader_open(&loader, error)) {
        return NULL;
    }
    struct kernel_waits *waits = must_allocate(1, sizeof *waits);
    waits->loader = loader;
    waits->process = -1;
    waits->ring = ring_buffer__new(loader.ring, receive, waits, NULL);
    if (!waits->ring) {
        error_set(error, STATUS_FAILED, "cannot map the BPF buffer (%s); raise that limit",
                  strerror(errno));
        kernel_waits_close(waits);
        return NULL;
    }
    return waits;
}

static void unfollow(struct kernel_waits *waits) {
    if (waits->process >= 0) {
        bpf_map_delete_elem(waits->loader.marks, &waits->process);
        close(waits->process);
    }
}

void kernel_waits_close(struct kernel_waits *waits) {
    if (!waits) {
        return;
    }
    unfollow(waits);
    ring_buffer__free(waits->ring);
    loader_close(&waits->loader);
    stacks_free(&waits->stacks);
    free(waits);
}

void kernel_waits_follow(struct kernel_waits *waits, pid_t pid,
                         const struct thread_layout *layout) {
    /* A thread that woke while its process had no mark would seem to sleep on. */
    if (pid != waits->pid) {
        unfollow(waits);
        waits->pid = pid;
        waits->process = (int)syscall(SYS_pidfd_open, pid, 0);
    }
    /* This fails if the process is gone, and then there is nothing to record. */
    struct followed mark = {.layout = *layout, .generation = ++waits->generation};
    bpf_map_update_elem(waits->loader.marks, &waits->process, &mark, BPF_ANY);
}

void kernel_waits_resume(struct kernel_waits *waits, pid_t pid,
                         const struct thread_layout *layout) {
    int process = (int)syscall(SYS_pidfd_open, pid, 0);
    if (process >= 0) {
        struct followed mark = {.layout = *layout, .generation = ++waits->generation};
        bpf_map_update_elem(waits->loader.marks, &process, &mark, BPF_EXIST);
        close(process);
    }
}

void kernel_waits_drain(struct kernel_waits *waits,
                        void (*take)(void *context, const struct kernel_wait *wait),
                        void *context) {
    waits->take = take;
    waits->context = context;
    waits->drained_bytes = 0;
    ring_buffer__consume(waits->ring);
}

uint64_t kernel_waits_lost(const struct kernel_waits *waits) {
    uint32_t key = 0;
    struct counters counters = {0};
    bpf_map_lookup_elem(waits->loader.counters, &key, &counters);
    return counters.lost;
}
