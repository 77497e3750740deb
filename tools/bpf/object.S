/* The compiled BPF program, so that the command needs no file beside it. */
    .section .rodata
    .balign 8
    .globl loader_object_start, loader_object_end
    .hidden loader_object_start, loader_object_end
loader_object_start:
    .incbin OBJECT_PATH
loader_object_end:

    .section .note.GNU-stack, "", @progbits
