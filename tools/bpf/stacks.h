/* The reader's side of the sites in protocol.h: the last snapshot sent for each. */
#ifndef TOOLS_BPF_STACKS_H
#define TOOLS_BPF_STACKS_H

#include "tools/bpf/protocol.h"

enum { STACKS_BUCKETS = 1024 };

/* Empty when zeroed. */
struct stacks {
    struct thread_stacks *buckets[STACKS_BUCKETS];
};

/* Keeps a copy. */
void stacks_put(struct stacks *stacks, uint32_t tid, uint32_t site,
                const struct snapshot *snapshot);

/* Null if there is none. Good until the thread's sites next change. */
const struct snapshot *stacks_get(struct stacks *stacks, uint32_t tid, uint32_t site);

void stacks_forget(struct stacks *stacks, uint32_t tid);
void stacks_free(struct stacks *stacks);

#endif
