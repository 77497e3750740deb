#include "tests/programs/repeat.h"

#include <warpsight.h>

#define PASS(name)                                                                                 \
    WARP_BEGIN(name);                                                                              \
    WARP_END(name)
#define PASS_80(prefix) REPEAT_80(PASS, prefix)
#define PASS_320(prefix)                                                                           \
    PASS_80(prefix "a");                                                                           \
    PASS_80(prefix "b");                                                                           \
    PASS_80(prefix "c");                                                                           \
    PASS_80(prefix "d")

void pass_markers(void) {
    PASS_320("a");
    PASS_320("b");
    PASS_320("c");
    PASS_320("d");
}
