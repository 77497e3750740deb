/* A collector's write barrier: the handler of SIGSEGV unprotects the page and returns. The page may
 * hold a lock, or the place for a clock's reading, so the fault can come from inside a wrapper.
 *
 * hazard: signals
 */
#include "tests/programs/util.h"

#include <sys/mman.h>

enum { PAGE = 4096, ROUNDS = 30 };
static _Thread_local union page {
    volatile int plain;
    pthread_mutex_t mutex;
    struct timespec time;
} * page;
static _Thread_local volatile int repairs;

static void repair(UNUSED int number, siginfo_t *info, UNUSED void *context) {
    CHECK_EQ((uintptr_t)info->si_addr / PAGE, (uintptr_t)page / PAGE);
    OK(mprotect(page, PAGE, PROT_READ | PROT_WRITE));
    repairs++;
}

static void body(UNUSED int id) {
    page = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(page != MAP_FAILED);
    for (int round = 0; round < ROUNDS; round++) {
        page->plain = 0;
        OK(mprotect(page, PAGE, PROT_READ));
        OK(pthread_mutex_lock(&page->mutex));
        burn(100 * US);
        OK(pthread_mutex_unlock(&page->mutex));
        OK(mprotect(page, PAGE, PROT_READ));
        CHECK_EQ(timespec_get(&page->time, TIME_UTC), TIME_UTC);
        page->time = (struct timespec){0};
        OK(mprotect(page, PAGE, PROT_READ));
    }
    CHECK_EQ(repairs, 3 * ROUNDS);
}

int main(void) {
    OK(sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = repair, .sa_flags = SA_SIGINFO},
                 NULL));
    run_workers(3, body);
}
