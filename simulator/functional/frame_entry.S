/* Into translated code, and out again. See frame.h. */
#include "simulator/functional/frame.h"

#define HOST_STACK (FRAME_SIZE)
#define ORIGINAL (FRAME_SIZE + 8)
#define XSTATE (FRAME_SIZE + 16)
#define HOST_MXCSR (FRAME_SIZE + 24)
#define HOST_X87 (FRAME_SIZE + 28)
#define COMPONENTS 0xe7
#define PRESENT 512

.macro copy_frame from, to
.set at, FRAME_GPRS
.rept (FRAME_SIZE - FRAME_GPRS) / 8
    mov at(\from), %rax
    mov %rax, at(\to)
.set at, at + 8
.endr
.endm

    .text
    .globl frame_enter, frame_leave
    .type frame_enter, @function
frame_enter:
.irp saved, %rbx, %rbp, %r12, %r13, %r14, %r15
    push \saved
.endr
    mov %rsp, %rax
    sub $(FRAME_SIZE + 32), %rsp
    and $-64, %rsp
    mov %rax, HOST_STACK(%rsp)
    mov %rdi, ORIGINAL(%rsp)
    mov %rdx, XSTATE(%rsp)
    stmxcsr HOST_MXCSR(%rsp)
    fnstcw HOST_X87(%rsp)
    copy_frame %rdi, %rsp
    mov %rdx, %rcx
    mov $COMPONENTS, %eax
    xor %edx, %edx
    xrstor64 (%rcx)
    pushq FRAME_FLAGS(%rsp)
    popfq
    jmp *%rsi

frame_leave:
    mov %rax, FRAME_PC(%rsp)
    pushfq
    pop %rax
    cld
    mov %rax, FRAME_FLAGS(%rsp)
    mov XSTATE(%rsp), %rcx
    mov $COMPONENTS, %eax
    xor %edx, %edx
    xsave64 (%rcx)
    testb $1, PRESENT(%rcx)
    jz 1f
    fninit
    fldcw HOST_X87(%rsp)
1:  ldmxcsr HOST_MXCSR(%rsp)
    vzeroupper
    mov ORIGINAL(%rsp), %rdi
    copy_frame %rsp, %rdi
    mov HOST_STACK(%rsp), %rsp
.irp saved, %r15, %r14, %r13, %r12, %rbp, %rbx
    pop \saved
.endr
    ret
    .size frame_enter, . - frame_enter

    .section .note.GNU-stack, "", @progbits
