/* Stands in for a server in the command's tests. It warms up, prints "ready", and serves requests
 * of a set length until it is ended; its first argument changes how, and a second makes it brief.
 */
#include <warpsight.h>

#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { REQUEST_NS = 1000000, WARM_UP_REQUESTS = 20 };

#define OPEN_2(name)                                                                               \
    WARP_BEGIN(name "0");                                                                          \
    WARP_BEGIN(name "1")
#define OPEN_8(name)                                                                               \
    OPEN_2(name "0");                                                                              \
    OPEN_2(name "1");                                                                              \
    OPEN_2(name "2");                                                                              \
    OPEN_2(name "3")
#define OPEN_32(name)                                                                              \
    OPEN_8(name "0");                                                                              \
    OPEN_8(name "1");                                                                              \
    OPEN_8(name "2");                                                                              \
    OPEN_8(name "3")

static volatile sig_atomic_t stopping;

static void stop(int number) { stopping = number; }

static long long cpu_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1000000000LL + now.tv_nsec;
}

static void compute(void) {
    for (long long until = cpu_ns() + REQUEST_NS; cpu_ns() < until;) {
        for (volatile int i = 0; i < 2000; i++) {
        }
    }
}

static void nest_too_deeply(void) {
    OPEN_32("a");
    OPEN_32("b");
    OPEN_2("c");
}

int main(int argc, char **argv) {
    const char *manner = argc > 1 ? argv[1] : "";
    if (strcmp(manner, "graceful") == 0) {
        signal(SIGINT, stop);
    } else if (strcmp(manner, "stubborn") == 0) {
        signal(SIGTERM, SIG_IGN);
    } else if (strcmp(manner, "faulty") == 0) {
        nest_too_deeply();
    }
    for (int i = 0; i < WARM_UP_REQUESTS; i++) {
        WARP_BEGIN("warm-up");
        compute();
        WARP_END("warm-up");
    }
    puts("ready");
    fflush(stdout);
    bool counts = strcmp(manner, "uncounted") != 0;
    bool brief = argc > 2;
    for (int i = 0; !stopping && !(brief && i == WARM_UP_REQUESTS); i++) {
        WARP_BEGIN("serve");
        compute();
        WARP_END("serve");
        if (counts) {
            WARP_PROGRESS("request");
        }
    }
    puts("finished");
    return 0;
}
