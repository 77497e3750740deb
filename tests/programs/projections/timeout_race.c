/* Whether 60 ms of work beats a timeout is decided on the target, not on the host.
 *
 * case: --cores 2 --warp first=4x => timed(output.startswith("posted"))
 * case: --cores 2 --warp second=0.25x => timed(output == "expired expired\n")
 * case: --cores 2 => timed(output == "expired posted\n")
 */
#include "tests/programs/util.h"

static void *first(void *done) {
    BURN_IN("first", 60 * MS);
    OK(sem_post(done));
    return NULL;
}

static void *second(void *done) {
    BURN_IN("second", 60 * MS);
    OK(sem_post(done));
    return NULL;
}

static const char *race(void *(*work)(void *), int64_t timeout_ns) {
    sem_t done;
    OK(sem_init(&done, 0, 0));
    struct timespec until = deadline(CLOCK_REALTIME, timeout_ns);
    pthread_t thread = spawn(work, &done);
    bool posted = sem_timedwait(&done, &until) == 0;
    join(thread);
    return posted ? "posted" : "expired";
}

int main(void) {
    printf("%s ", race(first, 30 * MS));
    printf("%s\n", race(second, 150 * MS));
}
