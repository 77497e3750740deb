/* A shared library with markers in its constructor, its destructor and its one function. */
#include <warpsight.h>

__attribute__((constructor)) static void load(void) {
    WARP_BEGIN("load");
    WARP_END("load");
}

__attribute__((destructor)) static void unload(void) { WARP_PROGRESS("unload"); }

int plugin_call(int value) {
    WARP_BEGIN("call");
    value++;
    WARP_END("call");
    return value;
}
