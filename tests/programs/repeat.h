/* Applies a macro to 4, 16 or more distinct string literals that start with `prefix`. */
#ifndef TESTS_PROGRAMS_REPEAT_H
#define TESTS_PROGRAMS_REPEAT_H

#define REPEAT_4(apply, prefix)                                                                    \
    apply(prefix "a");                                                                             \
    apply(prefix "b");                                                                             \
    apply(prefix "c");                                                                             \
    apply(prefix "d")
#define REPEAT_16(apply, prefix)                                                                   \
    REPEAT_4(apply, prefix "a");                                                                   \
    REPEAT_4(apply, prefix "b");                                                                   \
    REPEAT_4(apply, prefix "c");                                                                   \
    REPEAT_4(apply, prefix "d")
#define REPEAT_80(apply, prefix)                                                                   \
    REPEAT_16(apply, prefix "a");                                                                  \
    REPEAT_16(apply, prefix "b");                                                                  \
    REPEAT_16(apply, prefix "c");                                                                  \
    REPEAT_16(apply, prefix "d");                                                                  \
    REPEAT_16(apply, prefix "e")

#endif
