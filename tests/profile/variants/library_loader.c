/* Spends 25 ms by itself on either side of 150 ms in a library that it loads and unloads. */
#include "tests/profile/spin.h"

#include <dlfcn.h>

DISTINCT static void own_work(void) { SPIN(25 * MS); }

int main(int argc, char **argv) {
    CHECK_EQ(argc, 2);
    own_work();
    void *library = dlopen(argv[1], RTLD_NOW);
    CHECK(library);
    void (*work)(void) = (void (*)(void))dlsym(library, "library_work");
    CHECK(work);
    work();
    OK(dlclose(library));
    own_work();
}
