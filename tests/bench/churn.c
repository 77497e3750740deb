/* Keeps making more of what the runtime tracks: threads, locks and regions entered. Prints, as
 * JSON, its peak resident memory in KiB after --items rounds and after ten times as many. One
 * process gives both, since its layout moves the figure by more than a small leak would. */
#include "resident.h"
#include "tests/accuracy/harness.h"

#include <stdio.h>

enum { ENTRIES = 2000 };

static struct harness_size size;
static pthread_mutex_t shared_lock = PTHREAD_MUTEX_INITIALIZER;

static uint64_t worker(unsigned thread) {
    uint64_t value = thread;
    for (int i = 0; i < ENTRIES; i++) {
        pthread_mutex_t short_lived;
        pthread_mutex_init(&short_lived, NULL);
        pthread_mutex_lock(&short_lived);
        value = work(value, size.grain);
        pthread_mutex_unlock(&short_lived);
        pthread_mutex_destroy(&short_lived);

        WARP_BEGIN("shared");
        pthread_mutex_lock(&shared_lock);
        value = work(value, size.grain / 4);
        pthread_mutex_unlock(&shared_lock);
        WARP_END("shared");
    }
    return value;
}

static long peak_after_rounds(uint64_t rounds) {
    for (uint64_t round = 0; round < rounds; round++) {
        harness_run_threads(size.threads, worker);
    }
    return peak_resident_kib();
}

int main(int argc, char **argv) {
    struct harness_program program = {.defaults = {.threads = 4, .items = 15, .grain = 800}};
    size = harness_start(argc, argv, program);
    peak_resident_kib(); /* The first reading brings in the pages of stdio. */
    long early_kib = peak_after_rounds(size.items);
    long late_kib = peak_after_rounds(9 * size.items);
    printf("{\"1x\": %ld, \"10x\": %ld}\n", early_kib, late_kib);
    return 0;
}
