/* Of 200 ms, 160 go to a function that exists only as copies inside two others. */
#include "tests/profile/spin.h"

__attribute__((always_inline)) static inline void mix(void) { SPIN(80 * MS); }

DISTINCT static void first_host(void) {
    mix();
    SPIN(20 * MS);
}

DISTINCT static void second_host(void) {
    SPIN(20 * MS);
    mix();
}

int main(void) {
    first_host();
    second_host();
}
