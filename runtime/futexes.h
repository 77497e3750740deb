/* Futex calls that the program makes by itself, as C++, Rust, TBB and libgomp do. */
#ifndef RUNTIME_FUTEXES_H
#define RUNTIME_FUTEXES_H

#include <stdbool.h>

enum { FUTEXES_ARGUMENTS = 6 };

/* From outside the runtime: makes the system call with these arguments, and returns what the kernel
 * would. Leaves errno and the vector registers alone. `for_libgomp` says that natively the caller
 * would first have spun, and that it wakes all waiters only at a barrier. */
long futexes_call(const long arguments[FUTEXES_ARGUMENTS], bool for_libgomp);

#endif
