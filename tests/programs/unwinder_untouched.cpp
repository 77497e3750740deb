/* Exceptions stay with libgcc's unwinder, and no other comes into the process. Threads throw while
 * another computes with the loader's lock held, which an unwinder in a timer's handler would want.
 *
 * hazard: unwinding
 */
#include "tests/programs/util.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <link.h>
#include <stdexcept>

static int inspect(dl_phdr_info *library, size_t, void *) {
    for (const char *name : {"/libunwind", "/libdw", "/libelf"}) {
        CHECK(!strstr(library->dlpi_name, name));
    }
    burn(MS);
    return 0;
}

static void body(int id) {
    if (id == 0) {
        dl_iterate_phdr(inspect, nullptr);
    }
    int caught = 0;
    for (int i = 0; i < 200; i++) {
        try {
            WARP_SCOPE("throwing");
            void *frames[8];
            CHECK(backtrace(frames, COUNT(frames)) > 1);
            throw std::runtime_error("expected");
        } catch (const std::runtime_error &) {
            caught++;
        }
    }
    CHECK_EQ(caught, 200);
}

int main() {
    run_workers(3, body);
    Dl_info owner;
    CHECK(dladdr(dlsym(RTLD_DEFAULT, "_Unwind_RaiseException"), &owner));
    CHECK(strstr(owner.dli_fname, "libgcc_s"));
}
