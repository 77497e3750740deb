/* Leaving an iteration as a C++ exception would. Before it jumps, a throw finds each frame's entry
 * in the unwinding tables. It steps by frame pointers and does not interpret the entries, so all
 * code between it and its handler must keep them. The optimisation `exceptions` is here. */
#ifndef IRREGULAR_THROW_H
#define IRREGULAR_THROW_H

#include <stdbool.h>

/* Returns false if the function threw. Calls do not nest. */
bool throw_catch(void (*function)(void *), void *argument);
_Noreturn void throw_now(void);

#endif
