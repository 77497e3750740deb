/* The program sees the target's cores, and may pin itself to the last of them. */
#include "tests/programs/util.h"

#include <sys/sysinfo.h>

static void pin_to_last(UNUSED int id) {
    cpu_set_t set;
    OK(pthread_getaffinity_np(pthread_self(), sizeof set, &set));
    CHECK_EQ(CPU_COUNT(&set), target_cores());
    for (int core = 0; CPU_COUNT(&set) > 1; core++) {
        CPU_CLR(core, &set);
    }
    OK(pthread_setaffinity_np(pthread_self(), sizeof set, &set));
    OK(sched_setaffinity(0, sizeof set, &set));
}

int main(void) {
    cpu_set_t set;
    OK(sched_getaffinity(0, sizeof set, &set));
    CHECK_EQ(CPU_COUNT(&set), target_cores());
    if (getenv("TEST_CORES")) { /* natively, these count cores outside our affinity mask too */
        CHECK_EQ(sysconf(_SC_NPROCESSORS_ONLN), target_cores());
        CHECK_EQ(get_nprocs(), target_cores());
        CHECK(sysconf(_SC_NPROCESSORS_CONF) >= target_cores());
    }
    CHECK_EQ(sysconf(_SC_PAGESIZE), getpagesize());
    run_workers(1, pin_to_last);
}
