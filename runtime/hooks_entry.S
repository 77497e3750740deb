/* The ways into hooks.c from -pg builds, and the way out of a hooked function. */
#include "runtime/entry.inc"
#include "runtime/hooks.h"

    .text

/* Called once the function has made its frame. */
    .globl mcount, _mcount
    .type mcount, @function
    .type _mcount, @function
    .balign 16
mcount:
_mcount:
    .cfi_startproc
    endbr64
    SAVE_REGISTERS
    mov 8(%rbp), %rdi
    mov (%rbp), %rsi
    add $8, %rsi
    mov %r10, %rdx
    mov %r13, %rcx
    call hooks_mcount
    RESTORE_AND_RETURN
    .cfi_endproc
    .size mcount, . - mcount

/* Called before anything else. */
    .globl __fentry__
    .type __fentry__, @function
    .balign 16
__fentry__:
    .cfi_startproc
    endbr64
    SAVE_REGISTERS
    mov 8(%rbp), %rdi
    lea 16(%rbp), %rsi
    mov %rsi, %rdx
    call hooks_begin
    RESTORE_AND_RETURN
    .cfi_endproc
    .size __fentry__, . - __fentry__

FUNCTION(hooks_return)
    .cfi_startproc
    SAVE_REGISTERS
    lea 16(%rbp), %rdi
    call hooks_unwind_to
    RESTORE_AND_RETURN
    .cfi_endproc
    .size hooks_return, . - hooks_return

/* A stub's frame is empty, and the unwinder finds its caller by decoding the stub's own jump:
 *     stub = rip & -16;  caller = *(stub + 11 + *(uint32_t *)(stub + 7)) - 1
 * libgcc tells frames apart by their stack pointers, and these two share one. Calling ours a signal
 * frame separates them; the address must then lie inside the call, whence the last subtraction. */
    .balign HOOKS_STUB_SIZE
    .cfi_startproc
    .cfi_personality 0x1b, hooks_personality
    .cfi_signal_frame
    .cfi_def_cfa rsp, 0
    .cfi_escape 0x16, 16, 16, 0x80, 0, 0x09, 0xf0, 0x1a, 0x12, 0x23, 7, 0x94, 4, 0x22, 0x23, 11, 0x06, 0x31, 0x1c
    .skip HOOKS_STUB_SIZE, 0xcc /* an unwinder looks up the byte before a return address */
FUNCTION(hooks_stubs)
    .set stub, 0
    .rept 1 << HOOKS_STUB_BITS
    call hooks_return
    jmp *hooks_returns + 8 * stub(%rip)
    .balign HOOKS_STUB_SIZE, 0xcc
    .set stub, stub + 1
    .endr
    .cfi_endproc
    .size hooks_stubs, . - hooks_stubs

    .section .note.GNU-stack, "", @progbits
