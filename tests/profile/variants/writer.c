/* The other `step` of reader.c's program takes 50 ms. */
#include "tests/profile/spin.h"

DISTINCT static void step(void) { SPIN(50 * MS); }

void write_all(void) { step(); }
