/* Tells a loop that waits from one that works. It is short, calls nothing and stores only by atomic
 * exchange. And either it pauses, or it loads and carries no register from round to round, so that
 * nothing but another thread's store can end it. */
#include "simulator/functional/instruction.h"

enum { MOST_OPS = 16, MOST_BYTES = 96 };

struct loop {
    uint64_t written;
    uint64_t inherited; /* read before they are written */
    bool loads;
    bool pauses;
};

static bool may_wait(const struct instruction *instruction) {
    ZydisMnemonic mnemonic = instruction->decoded.mnemonic;
    const struct op *op = &instruction->op;
    bool exchanges = mnemonic == ZYDIS_MNEMONIC_XCHG || mnemonic == ZYDIS_MNEMONIC_CMPXCHG;
    bool leaves = op->kind == OP_BRANCH && instruction->operands[0].imm.value.s >= 0;
    return (op->kind < OP_CLOCK || leaves) && !(op->flags & OP_SLOW) &&
           (!op->accesses.stores || exchanges);
}

static void follow(struct loop *loop, const struct instruction *instruction) {
    const struct op *op = &instruction->op;
    const ZydisDecodedOperand *operands = instruction->operands;
    bool clears = instruction->decoded.mnemonic == ZYDIS_MNEMONIC_XOR &&
                  operands[0].type == ZYDIS_OPERAND_TYPE_REGISTER &&
                  operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER &&
                  operands[0].reg.value == operands[1].reg.value;
    for (size_t index = 0; index < OP_MOST_SOURCES && !clears; index++) {
        loop->inherited |= UINT64_C(1) << op->sources[index] & ~loop->written;
    }
    for (size_t index = 0; index < OP_MOST_RESULTS; index++) {
        loop->written |= UINT64_C(1) << op->results[index];
    }
    loop->loads |= op->accesses.loads != 0;
    loop->pauses |= op->kind == OP_PAUSE;
}

uint8_t instruction_spin(const struct instruction *branch, const struct memory *memory) {
    if (branch->op.kind != OP_BRANCH && branch->op.kind != OP_JUMP) {
        return 0;
    }
    uint64_t pc = branch->pc + branch->decoded.length + branch->operands[0].imm.value.u;
    struct loop loop = {0};
    uint8_t count = 1;
    if (branch->pc - pc > MOST_BYTES) {
        return 0;
    }
    for (struct instruction instruction; pc < branch->pc; pc += instruction.op.length) {
        instruction_decode(&instruction, memory, pc);
        if (!may_wait(&instruction) || ++count > MOST_OPS) {
            return 0;
        }
        follow(&loop, &instruction);
    }
    follow(&loop, branch);
    bool waits = loop.pauses || (loop.loads && !(loop.inherited & loop.written));
    return pc == branch->pc && waits ? count : 0;
}
