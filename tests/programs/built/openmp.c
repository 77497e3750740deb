/* OpenMP's static and dynamic loops, critical sections and tasks, under both runtimes.
 *
 * hazard: other-runtimes
 * build: libgomp => gcc -g -fopenmp $INPUT
 * build: libomp => clang -g -fopenmp=libomp $INPUT
 * warps: item=3x@1/2
 * expect: item.entries == 96
 */
#include "tests/programs/util.h"

enum { THREADS = 4, ITEMS = 32 };

static int item(int i) {
    BURN_IN("item", (i % 4 + 1) * (40 * US));
    return i;
}

int main(void) {
    int sum = 0, entered = 0, results[ITEMS] = {0};
#pragma omp parallel for schedule(static) reduction(+ : sum) num_threads(THREADS)
    for (int i = 0; i < ITEMS; i++) {
        sum += item(i);
    }
    CHECK_EQ(sum, ITEMS * (ITEMS - 1) / 2);
#pragma omp parallel for schedule(dynamic) num_threads(THREADS)
    for (int i = 0; i < ITEMS; i++) {
        item(i);
#pragma omp critical
        slow_increment(&entered);
    }
    CHECK_EQ(entered, ITEMS);
#pragma omp parallel num_threads(THREADS)
#pragma omp single
    {
        for (int i = 0; i < ITEMS; i++) {
#pragma omp task
            results[i] = item(i);
        }
#pragma omp taskwait
        for (int i = 0; i < ITEMS; i++) {
            CHECK_EQ(results[i], i);
        }
    }
}
