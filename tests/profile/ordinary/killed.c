/* Works for 150 ms, then dies of the signal whose number is its argument. */
#include "tests/profile/spin.h"

#include <sys/resource.h>

DISTINCT static void last_work(void) { SPIN(150 * MS); }

int main(int argc, char **argv) {
    const struct rlimit no_core = {0, 0};
    CHECK_EQ(argc, 2);
    OK(setrlimit(RLIMIT_CORE, &no_core));
    last_work();
    raise((int)strtol(argv[1], NULL, 10));
    return 1;
}
