/* For the ways from the program into C where the compiler expects no call. Every register but the
 * flags must survive. The runtime uses no vector registers, which leaves nine general ones. */

#define FUNCTION(name) .globl name; .hidden name; .type name, @function; .balign 16; name:

/* Leaves a frame: our return address is at 8(%rbp), and the caller's stack follows. */
.macro SAVE_REGISTERS
    push %rbp
    .cfi_adjust_cfa_offset 8
    .cfi_offset rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register rbp
    .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    push %\register
    .endr
    and $-16, %rsp
.endm

.macro RESTORE_AND_RETURN
    lea -72(%rbp), %rsp
    .irp register, r11, r10, r9, r8, rdi, rsi, rdx, rcx, rax
    pop %\register
    .endr
    pop %rbp
    .cfi_def_cfa rsp, 8
    ret
.endm
