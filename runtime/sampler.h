/* A thread's timers, and what their ticks are used for beyond pacing: samples of its stack.
 *
 * perf_event fires only in user code. A POSIX timer fires at the kernel's tick wherever the thread
 * is, so it supplies the samples of system calls; where perf_event is refused, it supplies all. */
#ifndef RUNTIME_SAMPLER_H
#define RUNTIME_SAMPLER_H

#include "runtime/stream.h"

/* From inside the runtime, on the thread itself. Starting twice does nothing. */
void sampler_start(struct thread *self);
void sampler_stop(struct thread *self);

/* The time that a tick stands for; zero if it is no sample. */
vtime_t sampler_weight_ns(struct thread *self, enum ticker_kind source, const ucontext_t *context);

/* From inside the runtime: brings the clock up to now, and takes the sample. */
void sampler_take(struct thread *self, enum ticker_kind source, const struct registers *registers,
                  vtime_t weight_ns);

/* At the end of a path through the runtime whose time counts as the program's: takes the sample of
 * a tick that came during it. */
void sampler_make_up(struct thread *self);

#endif
