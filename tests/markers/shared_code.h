/* Marked code that two translation units both emit, so that the linker discards one copy. */
#ifndef TESTS_MARKERS_SHARED_CODE_H
#define TESTS_MARKERS_SHARED_CODE_H

#include <warpsight.h>

int second_unit(int value);

static inline int inlined(int value) {
    WARP_BEGIN("inlined");
    value++;
    WARP_END("inlined");
    return value;
}

#ifdef __cplusplus
template <typename T> __attribute__((noinline)) T templated(T value) {
    WARP_SCOPE("templated");
    return value + 1;
}

inline int throwing(int value) {
    try {
        WARP_SCOPE("throwing");
        WARP_SCOPE("second scope");
        throw value + 1;
    } catch (int thrown) {
        return thrown;
    }
}
#endif

/* Passes once through each region above, and returns 4. */
static inline int use_shared_code(void) {
#ifdef __cplusplus
    return throwing(static_cast<int>(templated(1L * templated(inlined(0)))));
#else
    return inlined(3);
#endif
}

#endif
