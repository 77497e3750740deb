/* A thread's registers and the top of its stack, copied so that another process can unwind them. */
#ifndef COMMON_SNAPSHOT_H
#define COMMON_SNAPSHOT_H

#include <stdint.h>

/* DWARF's numbering: rax rdx rcx rbx rsi rdi rbp rsp r8 to r15, and then rip. */
enum { SNAPSHOT_SP = 7, SNAPSHOT_IP = 16, SNAPSHOT_REGISTERS };

enum {
    SNAPSHOT_RED_ZONE = 128,
    SNAPSHOT_MAX_STACK = 1 << 16,
};

struct snapshot {
    uint64_t registers[SNAPSHOT_REGISTERS];
    uint64_t stack_address; /* of stack[0]: the stack pointer, less the red zone */
    uint64_t stack_size;
    uint8_t stack[];
};

#endif
