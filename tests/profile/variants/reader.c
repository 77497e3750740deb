/* With writer.c, a program that has two functions named `step`. This one takes 150 ms. */
#include "tests/profile/spin.h"

void write_all(void);

DISTINCT static void step(void) { SPIN(150 * MS); }

int main(void) {
    step();
    write_all();
}
