/* See first_unit.c. */
#include "shared_code.h"

/* For --gc-sections and LTO to drop. */
void never_called(void) {
    WARP_BEGIN("dead");
    WARP_END("dead");
}

int second_unit(int value) {
    WARP_BEGIN("loop");
    value += use_shared_code();
    WARP_END("loop");
    return value;
}
