/* What translated code works with. The host's stack pointer points at a copy of this throughout, so
 * every other host register is free between two of the program's instructions. The program's flags
 * and vector registers stay in the host's, and so no code of ours in there may touch them. */
#ifndef SIMULATOR_FUNCTIONAL_FRAME_H
#define SIMULATOR_FUNCTIONAL_FRAME_H

#define FRAME_OPERAND 0
#define FRAME_GPRS 64
#define FRAME_PC 192
#define FRAME_FLAGS 200
#define FRAME_SIZE 320

#ifndef __ASSEMBLER__
#include "simulator/functional/cpu.h"

#include <stddef.h>

struct frame_data {
    uint8_t operand[64]; /* stands in for an instruction's memory operand */
    uint64_t gprs[GPRS];
    uint64_t pc;
    uint64_t flags;
    uint64_t fs_base;
    uint64_t *trace; /* the header of the block that is running */
    /* Negated, so that adding a position shows by its sign which side that is on. Before the limit,
     * loads come from the trace and stores go nowhere. No block starts at or after the end. */
    uint64_t minus_limit;
    uint64_t minus_end;
    const uint64_t *offsets;
    uint8_t *guess;
    const uint8_t *truth;
    const void *const *entries; /* by the low 16 bits of a program counter: a block that may fit */
    const void *leave;
    const uint8_t *fault; /* the host instruction that raised one */
    uint64_t spare[4];
};

_Static_assert(offsetof(struct frame_data, gprs) == FRAME_GPRS &&
                   offsetof(struct frame_data, pc) == FRAME_PC &&
                   offsetof(struct frame_data, flags) == FRAME_FLAGS &&
                   sizeof(struct frame_data) == FRAME_SIZE,
               "frame_entry.S knows the layout");

void frame_enter(struct frame_data *frame, const void *code, void *xstate);

/* To jump to, with the program counter in rax. */
extern const char frame_leave[];
#endif

#endif
