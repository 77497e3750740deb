/* Spends 150 ms in a library that it links, and 50 ms by itself. */
#include "tests/profile/spin.h"

void library_work(void);

DISTINCT static void own_work(void) { SPIN(50 * MS); }

int main(void) {
    library_work();
    own_work();
}
