/* Warpsight region markers. Header only: nothing to link. C99 and C++11 upward.
 *
 *     WARP_BEGIN("insert");  ...  WARP_END("insert");
 *     WARP_SCOPE("insert");      C++: the region ends with the enclosing block
 *     WARP_PROGRESS("request");  one unit of useful work
 *
 * Names are string literals. Each marker is one NOP and an ELF note that says where the NOP is;
 * the Warpsight runtime patches it when the program runs under `warpsight`. Markers are empty when
 * WARP_DISABLE is defined, and on anything but x86-64 Linux with gcc or clang.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef WARPSIGHT_H
#define WARPSIGHT_H

#if defined(__x86_64__) && defined(__LP64__) && defined(__linux__) && defined(__GNUC__) &&         \
    !defined(WARP_DISABLE)

/* `asm inline` keeps the length of the note's text out of the compiler's inlining decisions. */
#if defined(__clang__) ? __clang_major__ >= 11 : __GNUC__ >= 9
#define WARP_ASM_ __asm__ __volatile__ __inline__
#else
#define WARP_ASM_ __asm__ __volatile__
#endif

#define WARP_QUOTE_(text) #text
#define WARP_TEXT_(text) WARP_QUOTE_(text)

/* The marker is asm without operands, so that '%' and '{' in a name or a path mean nothing. The
 * empty statements around it keep loads and stores on their own side. The "?" flag puts the note
 * in its function's COMDAT group, so that it is discarded with a duplicate inline function. */
/* clang-format off */
#define WARP_MARKER_(kind, name)                                                                   \
    do {                                                                                           \
        (void)sizeof("" name);                                                                     \
        __asm__ __volatile__("" ::: "memory");                                                     \
        WARP_ASM_("990: .byte 0x0f, 0x1f, 0x44, 0x00, 0x00\n"                                      \
                  ".pushsection .note.warpsight, \"a?\", @note\n"                                  \
                  ".balign 4\n"                                                                    \
                  ".long 10, 992f - 991f, 1\n"                                                     \
                  ".asciz \"Warpsight\"\n"                                                         \
                  ".balign 4\n"                                                                    \
                  "991: .long 990b - ., " #kind ", " WARP_TEXT_(__LINE__) "\n"                     \
                  ".ascii " WARP_TEXT_(name) "\n"                                                  \
                  ".byte 0\n"                                                                      \
                  ".ascii " WARP_TEXT_(__FILE__) "\n"                                              \
                  ".byte 0\n"                                                                      \
                  "992: .balign 4\n"                                                               \
                  ".popsection");                                                                  \
        __asm__ __volatile__("" ::: "memory", "cc");                                               \
    } while (0)
/* clang-format on */

#ifdef __cplusplus
extern "C" {
#endif
/* Defined by the runtime and null without it. A library loaded late announces itself here, so the
 * runtime need not wrap dlopen, which would change whose run path is searched. */
void warp_module_loaded(void) __attribute__((weak, visibility("default")));
#ifdef __cplusplus
}
#endif

__attribute__((constructor(101), used)) static void warp_announce_module_(void) {
    if (warp_module_loaded) {
        warp_module_loaded();
    }
}

#else
#define WARP_MARKER_(kind, name) ((void)sizeof("" name))
#endif

#define WARP_BEGIN(name) WARP_MARKER_(1, name)
#define WARP_END(name) WARP_MARKER_(2, name)
#define WARP_PROGRESS(name) WARP_MARKER_(3, name)

#ifdef __cplusplus
#define WARP_SCOPE_AS_(name, id)                                                                   \
    struct warp_scope_type_##id {                                                                  \
        warp_scope_type_##id() { WARP_BEGIN(name); }                                               \
        ~warp_scope_type_##id() { WARP_END(name); }                                                \
    } warp_scope_##id
#define WARP_SCOPE_NUMBERED_(name, id) WARP_SCOPE_AS_(name, id)
#define WARP_SCOPE(name) WARP_SCOPE_NUMBERED_(name, __COUNTER__)
#endif

#endif
