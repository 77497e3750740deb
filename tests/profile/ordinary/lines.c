/* One function has a line of 150 ms and a line of 50 ms. */
#include "tests/profile/spin.h"

DISTINCT static void two_loops(void) {
    SPIN(30 * MS); /* heavy */
    SPIN(10 * MS); /* light */
}

int main(void) {
    for (int round = 0; round < 5; round++) {
        two_loops();
    }
}
