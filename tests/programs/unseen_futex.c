/* A thread blocked by an inline system call holds nobody up, and is not interrupted.
 *
 * hazard: other-runtimes waiting-unseen
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <linux/futex.h>
#include <sys/syscall.h>

static atomic_int word;

static long futex(long operation, long value) {
    long result = SYS_futex;
    __asm__ volatile("xor %%r10d, %%r10d; syscall"
                     : "+a"(result)
                     : "D"(&word), "S"(operation), "d"(value)
                     : "rcx", "r10", "r11", "memory");
    return result;
}

static void body(int id) {
    if (id == 0) {
        burn(10 * MS);
        nap(2 * MS);
        word = 1;
        CHECK(futex(FUTEX_WAKE_PRIVATE, INT32_MAX) >= 0);
    }
    while (!word) {
        long result = futex(FUTEX_WAIT_PRIVATE, 0);
        CHECK(result == 0 || result == -EAGAIN);
    }
}

int main(void) { run_workers(3, body); }
