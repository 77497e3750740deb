#define KEEP_MARKERS
#include "tests/profile/spin.h"

/* Returns how often it has been called since the library was loaded. */
int plugin_work(void) {
    static int calls;
    WARP_BEGIN("plugin");
    SPIN(8 * MS);
    WARP_END("plugin");
    return ++calls;
}
