/* In each of four phases, one OpenMP thread in turn takes 30 ms and the other three take 10.
 *
 * build: libgomp => gcc -g -fopenmp $INPUT
 * build: libomp => clang -g -fopenmp=libomp $INPUT
 * case: --cores 4 => near(ms, 4 * 30)
 * case: --cores 4 --warp straggler=0.5x => near(ms, 4 * 60)
 * case: --cores 4 --warp straggler=zero-cost --warp regular=0.5x => near(ms, 4 * 20)
 * expect: straggler.entries == 4 and not says("spin loop")
 */
#include "tests/programs/util.h"

enum { THREADS = 4 };

int main(void) {
#pragma omp parallel num_threads(THREADS)
    for (int phase = 0; phase < THREADS; phase++) {
#pragma omp for schedule(static, 1)
        for (int id = 0; id < THREADS; id++) {
            if (id == phase) {
                BURN_IN("straggler", 30 * MS);
            } else {
                BURN_IN("regular", 10 * MS);
            }
        }
    }
}
