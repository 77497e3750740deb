/* libc's syscall(), through which C++, Rust and TBB make their futex calls. */
#include "preload/real.h"
#include "runtime/futexes.h"

#include <errno.h>
#include <stdarg.h>
#include <sys/syscall.h>

WRAPPER long syscall(long number, ...) {
    long a[FUTEXES_ARGUMENTS];
    va_list rest;
    va_start(rest, number);
    for (int index = 0; index < FUTEXES_ARGUMENTS; index++) {
        a[index] = va_arg(rest, long);
    }
    va_end(rest);
    if (number != SYS_futex) {
        return REAL(syscall)(number, a[0], a[1], a[2], a[3], a[4], a[5]);
    }
    long result = futexes_call(a, false);
    if (result < 0) {
        errno = (int)-result;
    }
    return result < 0 ? -1 : result;
}
