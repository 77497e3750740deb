/* Works until the file that is its argument exists, and gives up after 20 s. */
#include "tests/profile/spin.h"

DISTINCT static void grind(void) { SPIN(5 * MS); }

int main(int argc, char **argv) {
    CHECK_EQ(argc, 2);
    for (int round = 0; access(argv[1], F_OK) != 0; round++) {
        CHECK(round < 4000);
        grind();
    }
    puts("finished");
}
