/* The runtime's end of the session's stream. */
#ifndef RUNTIME_STREAM_H
#define RUNTIME_STREAM_H

#include "runtime/engine.h"

#include <ucontext.h>

/* The registers of a stack that is worth sending. */
struct registers {
    uint64_t values[SNAPSHOT_REGISTERS];
};

struct registers stream_registers_of(const ucontext_t *context);

/* Good for as long as the calling function has not returned. */
__attribute__((always_inline)) static inline void stream_registers_here(struct registers *here) {
    *here = (struct registers){0};
    __asm__ volatile("mov %%rbx, 24(%0)\n mov %%rbp, 48(%0)\n mov %%rsp, 56(%0)\n"
                     "mov %%r12, 96(%0)\n mov %%r13, 104(%0)\n mov %%r14, 112(%0)\n"
                     "mov %%r15, 120(%0)\n lea 0(%%rip), %%rax\n mov %%rax, 128(%0)"
                     :
                     : "D"(here->values)
                     : "rax", "memory");
}

/* With the latch. `registers` may be null. Returns the event's number, or zero if it is lost: a
 * sample when the reader is far behind, and anything once the reader has gone. */
uint64_t stream_send(const struct thread *self, const struct event *event,
                     const struct registers *registers);

/* With the latch, in a new child of fork. */
void stream_fork(int parent_pid);

struct answer {
    uint32_t question; /* its number */
    uint64_t aims;
};

/* From inside the runtime, without the latch. `self` is null if `registers` is. Waits for the
 * answer, which is all zeros once the reader has gone. */
struct answer stream_ask(const struct thread *self, enum stream_kind kind, uint64_t key,
                         const struct registers *registers);

/* Likewise, before exec or exit: the last samples must be read while their libraries are there. */
void stream_end_image(void);

#endif
