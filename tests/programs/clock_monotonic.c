/* No clock goes back, even against a reading that another thread handed over.
 *
 * hazard: time
 * warps: fast=8x slow=0.5x free=zero-cost set=fixed:1us
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int64_t under_lock_ns;
static _Atomic int64_t published_ns;

static int64_t read_after(clockid_t clock, int64_t earlier_ns) {
    int64_t reading_ns = now_ns(clock);
    CHECK(reading_ns >= earlier_ns);
    return reading_ns;
}

static void body(int id) {
    int64_t own_ns = 0;
    for (int i = 0; i < 60; i++) {
        if (id == 0) {
            BURN_IN("fast", 50 * US);
        } else if (id == 1) {
            BURN_IN("slow", 50 * US);
        } else {
            BURN_IN("free", 50 * US);
        }
        WARP_BEGIN("set");
        burn(20 * US);
        own_ns = read_after(CLOCK_MONOTONIC, own_ns);
        WARP_END("set");
        own_ns = read_after(CLOCK_MONOTONIC, own_ns);
        published_ns = read_after(CLOCK_MONOTONIC, published_ns);
        OK(pthread_mutex_lock(&mutex));
        under_lock_ns = read_after(CLOCK_BOOTTIME, under_lock_ns);
        OK(pthread_mutex_unlock(&mutex));
    }
}

int main(void) { run_workers(3, body); }
