/* The way from a patched marker or function entry into C. */
#include "runtime/entry.inc"

    .text

/* The trampoline has stepped over the red zone and pushed the marker's code. */
FUNCTION(markers_entry)
    .cfi_startproc
    .cfi_undefined rip
    endbr64
    SAVE_REGISTERS
    mov 16(%rbp), %edi
    lea 24+128(%rbp), %rsi
    call markers_hit
    RESTORE_AND_RETURN
    .cfi_endproc
    .size markers_entry, . - markers_entry

FUNCTION(markers_rehearse)
    .cfi_startproc
    push %rdi
    .cfi_adjust_cfa_offset 8
    call markers_entry
    pop %rdi
    .cfi_adjust_cfa_offset -8
    ret
    .cfi_endproc
    .size markers_rehearse, . - markers_rehearse

/* x87, SSE, AVX and AVX-512 state, which ends before this offset in the standard format. */
#define XSAVE_PARTS 0xe7
#define XSAVE_SIZE 2752
#define XSAVE_HEADER 512

FUNCTION(markers_call_preserving)
    .cfi_startproc
    push %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_offset rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register rbp
    sub $XSAVE_SIZE, %rsp
    and $-64, %rsp
    xor %edx, %edx
    .irp offset, 0, 8, 16, 24, 32, 40, 48, 56
    mov %rdx, XSAVE_HEADER + \offset(%rsp)
    .endr
    mov $XSAVE_PARTS, %eax
    xsave (%rsp)
    call *%rdi
    xor %edx, %edx
    mov $XSAVE_PARTS, %eax
    xrstor (%rsp)
    leave
    .cfi_def_cfa rsp, 8
    ret
    .cfi_endproc
    .size markers_call_preserving, . - markers_call_preserving

    .section .note.GNU-stack, "", @progbits
