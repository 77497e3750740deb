/* The calls that -finstrument-functions adds, and the jumps that leave a function without them. */
#include "preload/real.h"
#include "runtime/hooks.h"

WRAPPER void __cyg_profile_func_enter(void *function, void *call_site) {
    (void)call_site;
    hooks_begin((uintptr_t)function, NULL, (uintptr_t)__builtin_dwarf_cfa());
}

WRAPPER void __cyg_profile_func_exit(void *function, void *call_site) {
    (void)call_site;
    hooks_end((uintptr_t)function);
}

/* glibc scrambles the saved stack pointer with a key from the thread's control block. */
static uintptr_t frame_of(const jmp_buf place) {
    enum { SAVED_SP = 6, ROTATION = 17 };
    uintptr_t key;
    __asm__("mov %%fs:0x30, %0" : "=r"(key));
    uintptr_t saved = (uintptr_t)place->__jmpbuf[SAVED_SP];
    return (saved >> ROTATION | saved << (64 - ROTATION)) ^ key;
}

#define JUMP_WRAPPER(name)                                                                         \
    WRAPPER void name(jmp_buf place, int value) {                                                  \
        hooks_unwind_to(frame_of(place));                                                          \
        REAL(name)(place, value);                                                                  \
        __builtin_unreachable();                                                                   \
    }

JUMP_WRAPPER(longjmp)
JUMP_WRAPPER(_longjmp)
JUMP_WRAPPER(siglongjmp)
JUMP_WRAPPER(__longjmp_chk)
