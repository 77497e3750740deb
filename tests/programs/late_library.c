/* A library is found by the program's own run path, and is loaded and unloaded again and again
 * while another thread computes. Its markers count each time.
 *
 * hazard: symbols debug-information
 * warps: plugin=2x
 * expect: plugin.entries == 4
 * expect-warped: plugin.warped_entries == 4
 * expect-profile: not perf or timed("plugin_work" in listed)
 */
#include "tests/programs/util.h"

#include <dlfcn.h>

static void body(int id) {
    for (int round = 0; id == 0 && round < 4; round++) {
        void *library = dlopen("libplugin_late_library.so", RTLD_NOW);
        CHECK(library);
        int (*work)(void) = (int (*)(void))dlsym(library, "plugin_work");
        CHECK_EQ(work(), 1);
        OK(dlclose(library));
    }
    burn(5 * MS);
}

int main(void) { run_workers(2, body); }
