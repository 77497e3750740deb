/* The runtime's timer never interrupts a system call that SA_RESTART would not restart.
 *
 * hazard: signals
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <sys/syscall.h>

static void body(UNUSED int id) {
    sigset_t none;
    OK(sigemptyset(&none));
    const struct timespec brief = {.tv_nsec = 20 * US};
    for (int i = 0; i < 100; i++) {
        burn(50 * US);
        OK(syscall(SYS_nanosleep, &brief, NULL));
        OK(syscall(SYS_ppoll, NULL, 0, &(struct timespec){.tv_nsec = 20 * US}, NULL, 0));
        CHECK_FAILS(sigtimedwait(&none, NULL, &brief), EAGAIN);
    }
}

int main(void) { run_workers(3, body); }
