#include "tools/bpf/stacks.h"

#include "common/error.h"

#include <stdlib.h>
#include <string.h>

struct thread_stacks {
    struct thread_stacks *next;
    uint32_t tid;
    struct snapshot *sites[PROTOCOL_SITES];
};

/* The link that points to the thread, or the null one where it belongs. */
static struct thread_stacks **link_to(struct stacks *stacks, uint32_t tid) {
    struct thread_stacks **link = &stacks->buckets[tid % STACKS_BUCKETS];
    while (*link && (*link)->tid != tid) {
        link = &(*link)->next;
    }
    return link;
}

static void drop(struct thread_stacks **link) {
    struct thread_stacks *thread = *link;
    *link = thread->next;
    for (size_t site = 0; site < PROTOCOL_SITES; site++) {
        free(thread->sites[site]);
    }
    free(thread);
}

void stacks_put(struct stacks *stacks, uint32_t tid, uint32_t site,
                const struct snapshot *snapshot) {
    struct thread_stacks **link = link_to(stacks, tid);
    if (!*link) {
        *link = must_allocate(1, sizeof **link);
        (*link)->tid = tid;
    }
    struct snapshot **kept = &(*link)->sites[site];
    size_t size = sizeof *snapshot + snapshot->stack_size;
    *kept = must_have(realloc(*kept, size));
    memcpy(*kept, snapshot, size);
}

const struct snapshot *stacks_get(struct stacks *stacks, uint32_t tid, uint32_t site) {
    const struct thread_stacks *thread = *link_to(stacks, tid);
    return thread && site < PROTOCOL_SITES ? thread->sites[site] : NULL;
}

void stacks_forget(struct stacks *stacks, uint32_t tid) {
    struct thread_stacks **link = link_to(stacks, tid);
    if (*link) {
        drop(link);
    }
}

void stacks_free(struct stacks *stacks) {
    for (size_t i = 0; i < STACKS_BUCKETS; i++) {
        while (stacks->buckets[i]) {
            drop(&stacks->buckets[i]);
        }
    }
}
