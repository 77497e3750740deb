/* Another allocator starts before the runtime, locks while it resolves symbols, and has fork
 * handlers and thread destructors of its own.
 *
 * hazard: start-up
 * arguments: jemalloc.so.2 tcmalloc_minimal.so.4
 * environment: LD_PRELOAD=lib{}
 * expect: worker.entries == 9
 */
#include "tests/programs/allocations.h"
#include "tests/programs/processes.h"

#include <dlfcn.h>

static void child(UNUSED int id) { run_workers(2, trade_allocations); }

int main(UNUSED int argc, char **argv) {
    Dl_info owner;
    CHECK(dladdr(dlsym(RTLD_DEFAULT, "malloc"), &owner) && strstr(owner.dli_fname, argv[1]));
    run_workers(3, trade_allocations);
    fork_workers(2, child);
}
