/* A region that is in a library and not in the executable. */
#include <warpsight.h>

void subject_library_call(void) {
    WARP_BEGIN("library");
    WARP_END("library");
}
