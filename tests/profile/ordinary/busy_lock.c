/* Four threads take one lock a million times, and hold it for most of their time. */
#include "tests/profile/spin.h"

enum { THREADS = 4, TIMES = 250000 };

static pthread_mutex_t busy_lock = PTHREAD_MUTEX_INITIALIZER;
static int total;

static void body(UNUSED int id) {
    for (int i = 0; i < TIMES; i++) {
        STEPS(100)
        OK(pthread_mutex_lock(&busy_lock));
        STEPS(300)
        total++;
        OK(pthread_mutex_unlock(&busy_lock));
    }
}

int main(void) {
    run_workers(THREADS, body);
    CHECK_EQ(total, THREADS * TIMES);
}
