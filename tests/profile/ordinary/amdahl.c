/* A serial stretch of 100 ms, then 16 threads of 20 ms. */
#include "tests/profile/spin.h"

DISTINCT static void load_input(void) { SPIN(100 * MS); }
DISTINCT static void solve_part(UNUSED int id) { SPIN(20 * MS); }

int main(void) {
    load_input();
    run_workers(16, solve_part);
}
