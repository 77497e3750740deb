/* Futexes used through `syscall`, as Rust and TBB use them: turns, timeouts and errors.
 *
 * hazard: other-runtimes time
 */
#include "tests/programs/processes.h"

enum { THREADS = 3, LEGS = 30 };
static atomic_int turn;

static void body(int id) {
    for (int leg = id; leg < LEGS; leg += THREADS) {
        futex_await(&turn, leg);
        burn(100 * US);
        futex_announce(&turn, leg + 1);
    }
}

static int wait_until(int flags, const struct timespec *until) {
    int operation = FUTEX_WAIT_BITSET_PRIVATE | flags;
    CHECK_EQ(syscall(SYS_futex, &turn, operation, LEGS, until, NULL, FUTEX_BITSET_MATCH_ANY), -1);
    return errno;
}

int main(void) {
    run_workers(THREADS, body);
    CHECK_FAILS(syscall(SYS_futex, &turn, FUTEX_WAIT_PRIVATE, 0, NULL), EAGAIN);
    OK(syscall(SYS_futex, &turn, FUTEX_WAKE_PRIVATE, 1));
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, wait_until(0, &until), ETIMEDOUT);
    CHECK_TIMES_OUT(CLOCK_REALTIME, until, wait_until(FUTEX_CLOCK_REALTIME, &until), ETIMEDOUT);
    CHECK_EQ(wait_until(0, &(struct timespec){.tv_nsec = -1}), EINVAL);
}
