/* Loads, calls and unloads each library named, in turn. Bare names need our run path. */
#include "tests/programs/util.h"

#include <dlfcn.h>

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        void *library = dlopen(argv[i], i % 2 ? RTLD_NOW : RTLD_LAZY);
        CHECK(library);
        int (*call)(int) = (int (*)(int))dlsym(library, "plugin_call");
        CHECK_EQ(call(call(0)), 2);
        OK(dlclose(library));
        CHECK(!dlopen(argv[i], RTLD_NOW | RTLD_NOLOAD));
    }
}
