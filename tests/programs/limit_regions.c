/* A library with 1,280 region names is loaded while threads wait.
 *
 * hazard: fail-open
 * warps: gated=no-contention
 * expect: not valid and "region names" in invalid_reason
 */
#include "tests/programs/bystanders.h"

#include <dlfcn.h>

int main(void) {
    bystanders_park();
    void *library = dlopen("libplugin_limit_regions.so", RTLD_NOW);
    CHECK(library);
    ((void (*)(void))dlsym(library, "pass_markers"))();
    bystanders_release();
}
