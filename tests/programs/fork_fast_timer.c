/* The kernel restarts a fork that a signal interrupts, so a timer with a period shorter than the
 * fork could restart it for ever. Touched memory makes the fork long. The program's own timer
 * slows down each time that it rings, so only the runtime's could.
 *
 * hazard: processes signals
 * expect: worker.entries == 6
 */
#include "tests/programs/processes.h"

#include <sys/time.h>

enum { SIZE = 24 << 20 };
static volatile int period_us;

static void ring_later(UNUSED int number) {
    period_us += 10;
    OK(setitimer(ITIMER_REAL, &(struct itimerval){.it_value.tv_usec = period_us}, NULL));
}

static void body(UNUSED int id) { burn(200 * US); }

int main(void) {
    char *memory = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(memory != MAP_FAILED);
    madvise(memory, SIZE, MADV_NOHUGEPAGE);
    memset(memory, 1, SIZE);
    fork_workers(3, body);
    handle_signal(SIGALRM, ring_later, SA_RESTART);
    period_us = 100;
    ring_later(0);
    fork_workers(3, body);
}
