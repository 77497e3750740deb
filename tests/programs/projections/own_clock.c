/* The program times 100 ms of its own work, and prints the projection.
 *
 * arguments: monotonic realtime gettimeofday timespec_get
 * case: --cores 1 --warp work=4x => near(float(output), 25) and near(ms, 25)
 */
#include "tests/programs/util.h"

#include <sys/time.h>

static int64_t reading_ns(char **argv) {
    if (chosen(argv, "gettimeofday")) {
        struct timeval time;
        OK(gettimeofday(&time, NULL));
        return time.tv_sec * SECOND + time.tv_usec * US;
    }
    if (chosen(argv, "timespec_get")) {
        struct timespec time;
        CHECK_EQ(timespec_get(&time, TIME_UTC), TIME_UTC);
        return to_ns(time);
    }
    return now_ns(chosen(argv, "realtime") ? CLOCK_REALTIME : CLOCK_MONOTONIC);
}

int main(UNUSED int argc, char **argv) {
    int64_t start_ns = reading_ns(argv);
    BURN_IN("work", 100 * MS);
    printf("%.3f\n", (double)(reading_ns(argv) - start_ns) / MS);
}
