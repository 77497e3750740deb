/* Exact regions for functions whose compiler left a way in: patchable NOPs, a call to mcount or
 * __fentry__, or calls to __cyg_profile_func_enter and _exit.
 *
 * All but the last lack a way out, so the return address is replaced by that of a stub. There is a
 * stub for each call site, which jumps back there and has unwinding rules that lead there. The
 * program therefore returns, throws, jumps and switches stacks correctly whatever we remember of
 * it. Only functions that a warp names are treated so. These are called from outside the runtime.
 */
#ifndef RUNTIME_HOOKS_H
#define RUNTIME_HOOKS_H

#define HOOKS_STUB_BITS 13
#define HOOKS_STUB_SIZE 16

#ifndef __ASSEMBLER__
#include "runtime/engine.h"

/* At start-up, with what aims_load gave. */
void hooks_load(const struct aims *aims);

/* A function with code at `inside` begins. `slot` holds its return address, or is null if the
 * function will call hooks_end; `sp` is then its stack pointer. */
void hooks_begin(uintptr_t inside, uintptr_t *slot, uintptr_t sp);
void hooks_end(uintptr_t inside);

/* The same for a patched entry, by the number of its hook. */
void hooks_begin_patched(uint32_t hook, uintptr_t *slot);

/* The thread's stack pointer is, or is about to be, `sp`: the functions below it have ended. */
void hooks_unwind_to(uintptr_t sp);

/* The same from inside the runtime. */
void hooks_close_below(struct thread *self, uintptr_t sp);

/* Adds a thread's counts of calls to the session's. With the latch. */
void hooks_flush_calls(struct thread *thread);
#endif

#endif
