/* A shared library whose one exported function takes 150 ms. */
#include "tests/profile/spin.h"

void library_work(void) { SPIN(150 * MS); }
