/* The hottest function is off the critical path: one thread takes 500 ms, the decoy's 325. */
#include "tests/profile/spin.h"

DISTINCT static void parse(void) { SPIN(25 * MS); }
DISTINCT static void bottleneck(void) { SPIN(50 * MS); /* the bottleneck */ }
DISTINCT static void emit(void) { SPIN(25 * MS); }
DISTINCT static void decoy(void) { SPIN(65 * MS); }

static void body(int id) {
    for (int round = 0; round < 5; round++) {
        if (id == 0) {
            parse();
            bottleneck();
            emit();
        } else {
            decoy();
        }
    }
}

int main(void) { run_workers(2, body); }
