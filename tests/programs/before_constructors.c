/* Wrappers work before any constructor has run, even libc's. A lock taken then is released later.
 *
 * hazard: start-up
 */
#include "tests/programs/processes.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static sem_t posted;
static int ends[2], counter;
static int64_t early_ns;

static void early(void) {
    exercise(0);
    OK(pthread_mutex_lock(&mutex));
    OK(sem_init(&posted, false, 0));
    OK(sem_post(&posted));
    OK(pipe(ends));
    send_byte(ends[1]);
    early_ns = now_ns(CLOCK_MONOTONIC);
}

__attribute__((section(".preinit_array"), used)) static void (*const first)(void) = early;

static void body(UNUSED int id) { locked_increments(&mutex, &counter, 20); }

int main(void) {
    CHECK(early_ns > 0 && now_ns(CLOCK_MONOTONIC) >= early_ns);
    OK(sem_wait(&posted));
    receive_byte(ends[0]);
    OK(pthread_mutex_unlock(&mutex));
    run_workers(2, body);
    CHECK_EQ(counter, 40);
}
