/* No clock goes back against a reading from another process, handed over through a pipe, under a
 * shared lock, by fork, by exec or by exiting.
 *
 * hazard: time processes
 * warps: fast=8x slow=0.25x
 */
#include "tests/programs/processes.h"

#include <inttypes.h>

static struct {
    pthread_mutex_t mutex;
    int64_t latest_ns;
} * shared;
static int pipes[2][2];

static int64_t not_before(int64_t reading_ns) {
    int64_t own_ns = now_ns(CLOCK_MONOTONIC);
    CHECK(own_ns >= reading_ns);
    return own_ns;
}

static void work(int id) {
    if (id) {
        BURN_IN("fast", 200 * US);
    } else {
        BURN_IN("slow", 200 * US);
    }
}

static void stamp(void) {
    OK(pthread_mutex_lock(&shared->mutex));
    shared->latest_ns = not_before(shared->latest_ns);
    OK(pthread_mutex_unlock(&shared->mutex));
}

static void body(int id) {
    for (int round = 0; round < 10; round++) {
        work(id);
        int64_t reading_ns = now_ns(CLOCK_MONOTONIC);
        CHECK_EQ(write(pipes[id][1], &reading_ns, sizeof reading_ns), sizeof reading_ns);
        CHECK_EQ(read(pipes[!id][0], &reading_ns, sizeof reading_ns), sizeof reading_ns);
        not_before(reading_ns);
    }
    for (int round = 0; round < 20; round++) {
        stamp();
        work(id);
    }
    stamp();
}

int main(int argc, char **argv) {
    if (argc > 1) {
        not_before(strtoll(argv[1], NULL, 10));
        return 0;
    }
    shared = shared_memory(sizeof *shared);
    share_mutex(&shared->mutex, PTHREAD_MUTEX_STALLED);
    OK(pipe(pipes[0]));
    OK(pipe(pipes[1]));
    BURN_IN("slow", 5 * MS);
    stamp();
    fork_workers(2, body);
    char text[24];
    snprintf(text, sizeof text, "%" PRId64, not_before(shared->latest_ns));
    OK(execl(argv[0], argv[0], text, NULL));
}
