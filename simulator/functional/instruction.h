/* Decodes one of the program's instructions, and decides how it can be simulated. */
#ifndef SIMULATOR_FUNCTIONAL_INSTRUCTION_H
#define SIMULATOR_FUNCTIONAL_INSTRUCTION_H

#include "simulator/functional/cpu.h"
#include "simulator/memory.h"
#include "simulator/trace/trace.h"

#include <Zydis/Zydis.h>

enum treatment {
    TREAT_NATIVE, /* the host runs it, with its memory operand redirected */
    TREAT_NOTHING,
    TREAT_LEA,
    TREAT_PUSH,
    TREAT_POP,
    TREAT_LEAVE,
    TREAT_CONTROL,
    /* The rest are transplanted to the slow path. */
    TREAT_STRING,
    TREAT_BIT, /* a bit offset in a register can lead outside the operand */
    TREAT_GATHER,
    TREAT_IDENTIFY,
    TREAT_STATE, /* xsave and its kin */
    TREAT_KERNEL,
    TREAT_UNSUPPORTED,
};

/* A `syscall` that prefixes make this long stands for the vDSO, and costs only a clock's latency.
 */
enum { INSTRUCTION_LIGHT_CALL = 4 };

struct instruction {
    uint64_t pc;
    uint8_t bytes[ZYDIS_MAX_INSTRUCTION_LENGTH];
    ZydisDecodedInstruction decoded;
    ZydisDecodedOperand operands[ZYDIS_MAX_OPERAND_COUNT];
    int memory; /* the index of its visible memory operand, or -1 */
    enum treatment treatment;
    struct op op;
};

/* Code is what is executable and not writable, and so never changes under a translation. */
void instruction_decode(struct instruction *instruction, const struct memory *memory, uint64_t pc);

void instruction_refuse(struct instruction *instruction);

/* In spin.c: for a direct jump or branch, the `spin` of its op. */
uint8_t instruction_spin(const struct instruction *branch, const struct memory *memory);

/* The 64-bit register that holds this one, or -1 if it is not a general one. */
int instruction_gpr(ZydisRegister name);

/* Of its memory operand, without any vector index. */
uint64_t instruction_address(const struct instruction *instruction, const struct cpu *cpu);

#endif
