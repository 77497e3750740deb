#include "simulator/functional/instruction.h"

#include <string.h>

#define CATEGORY(name) [ZYDIS_CATEGORY_##name] = true
#define MNEMONIC(name, how)                                                                        \
    { ZYDIS_MNEMONIC_##name, TREAT_##how }

/* What is not here never reaches the host's processor. */
static const bool computes[ZYDIS_CATEGORY_MAX_VALUE + 1] = {
    CATEGORY(ADOX_ADCX), CATEGORY(AES),           CATEGORY(AVX),         CATEGORY(AVX2),
    CATEGORY(AVX512),    CATEGORY(AVX512_BITALG), CATEGORY(AVX512_VBMI), CATEGORY(BINARY),
    CATEGORY(BITBYTE),   CATEGORY(BLEND),         CATEGORY(BMI1),        CATEGORY(BMI2),
    CATEGORY(BROADCAST), CATEGORY(CMOV),          CATEGORY(COMPRESS),    CATEGORY(CONFLICT),
    CATEGORY(CONVERT),   CATEGORY(DATAXFER),      CATEGORY(EXPAND),      CATEGORY(FCMOV),
    CATEGORY(FLAGOP),    CATEGORY(GFNI),          CATEGORY(IFMA),        CATEGORY(KMASK),
    CATEGORY(LOGICAL),   CATEGORY(LOGICAL_FP),    CATEGORY(LZCNT),       CATEGORY(MMX),
    CATEGORY(PCLMULQDQ), CATEGORY(ROTATE),        CATEGORY(SEMAPHORE),   CATEGORY(SETCC),
    CATEGORY(SHA),       CATEGORY(SHIFT),         CATEGORY(SSE),         CATEGORY(STTNI),
    CATEGORY(VAES),      CATEGORY(VBMI2),         CATEGORY(VFMA),        CATEGORY(VPCLMULQDQ),
    CATEGORY(X87_ALU),
};

static const struct {
    ZydisMnemonic mnemonic;
    enum treatment treatment;
} exceptions[] = {
    MNEMONIC(LEA, LEA),
    MNEMONIC(PUSH, PUSH),
    MNEMONIC(POP, POP),
    MNEMONIC(LEAVE, LEAVE),
    MNEMONIC(PAUSE, NOTHING),
    MNEMONIC(LFENCE, NOTHING),
    MNEMONIC(SFENCE, NOTHING),
    MNEMONIC(MFENCE, NOTHING),
    MNEMONIC(ENDBR64, NOTHING),
    MNEMONIC(RDSSPQ, NOTHING),
    MNEMONIC(CPUID, IDENTIFY),
    MNEMONIC(XGETBV, IDENTIFY),
    MNEMONIC(XSAVE, STATE),
    MNEMONIC(XSAVE64, STATE),
    MNEMONIC(XSAVEC, STATE),
    MNEMONIC(XSAVEC64, STATE),
    MNEMONIC(XRSTOR, STATE),
    MNEMONIC(XRSTOR64, STATE),
    MNEMONIC(SYSCALL, KERNEL),
    MNEMONIC(RDTSC, KERNEL),
    MNEMONIC(RDTSCP, KERNEL),
    MNEMONIC(CLI, UNSUPPORTED),
    MNEMONIC(STI, UNSUPPORTED),
    /* It would store where in the host the last x87 instruction was. */
    MNEMONIC(FNSTENV, UNSUPPORTED),
};

int instruction_gpr(ZydisRegister name) {
    ZydisRegister whole = ZydisRegisterGetLargestEnclosing(ZYDIS_MACHINE_MODE_LONG_64, name);
    return ZydisRegisterGetClass(whole) == ZYDIS_REGCLASS_GPR64 ? ZydisRegisterGetId(whole) : -1;
}

static bool has_prefix(const struct instruction *instruction, const char *prefix) {
    const char *name = ZydisMnemonicGetString(instruction->decoded.mnemonic);
    name += *name == 'v';
    return strncmp(name, prefix, strlen(prefix)) == 0;
}

static bool has_part(const struct instruction *instruction, const char *part) {
    return strstr(ZydisMnemonicGetString(instruction->decoded.mnemonic), part) != NULL;
}

static bool is_ordinary(const ZydisDecodedOperand *operand) {
    if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
        return operand->visibility != ZYDIS_OPERAND_VISIBILITY_HIDDEN &&
               operand->mem.type == ZYDIS_MEMOP_TYPE_MEM && operand->size &&
               operand->size % 8 == 0 && operand->size <= 8 * OP_MOST_SIZE;
    }
    ZydisRegisterClass class = operand->type == ZYDIS_OPERAND_TYPE_REGISTER
                                   ? ZydisRegisterGetClass(operand->reg.value)
                                   : ZYDIS_REGCLASS_INVALID;
    return class != ZYDIS_REGCLASS_SEGMENT && class != ZYDIS_REGCLASS_CONTROL &&
           class != ZYDIS_REGCLASS_DEBUG && class != ZYDIS_REGCLASS_IP;
}

static enum treatment treat_computing(const struct instruction *instruction) {
    const ZydisDecodedInstruction *decoded = &instruction->decoded;
    for (unsigned index = 0; index < decoded->operand_count; index++) {
        if (!is_ordinary(&instruction->operands[index])) {
            return TREAT_UNSUPPORTED;
        }
    }
    bool tests_bit =
        decoded->mnemonic == ZYDIS_MNEMONIC_BT || decoded->mnemonic == ZYDIS_MNEMONIC_BTS ||
        decoded->mnemonic == ZYDIS_MNEMONIC_BTR || decoded->mnemonic == ZYDIS_MNEMONIC_BTC;
    return tests_bit && instruction->memory >= 0 &&
                   instruction->operands[1].type == ZYDIS_OPERAND_TYPE_REGISTER
               ? TREAT_BIT
               : TREAT_NATIVE;
}

static enum treatment treatment_of(const struct instruction *instruction) {
    const ZydisDecodedInstruction *decoded = &instruction->decoded;
    ZydisInstructionCategory category = decoded->meta.category;
    if (category == ZYDIS_CATEGORY_NOP || category == ZYDIS_CATEGORY_WIDENOP ||
        category == ZYDIS_CATEGORY_PREFETCH) {
        /* Makers differ on prefetchw with a register. */
        return decoded->opcode == 0x0d && instruction->memory < 0 ? TREAT_UNSUPPORTED
                                                                  : TREAT_NOTHING;
    }
    if ((decoded->attributes & (ZYDIS_ATTRIB_IS_PRIVILEGED | ZYDIS_ATTRIB_HAS_SEGMENT_GS)) ||
        (decoded->meta.isa_ext >= ZYDIS_ISA_EXT_KNC &&
         decoded->meta.isa_ext <= ZYDIS_ISA_EXT_KNCV)) {
        return TREAT_UNSUPPORTED;
    }
    bool whole = decoded->operand_width == 64 && is_ordinary(&instruction->operands[0]);
    for (size_t index = 0; index < COUNT_OF(exceptions); index++) {
        enum treatment treatment = exceptions[index].treatment;
        if (exceptions[index].mnemonic == decoded->mnemonic) {
            bool stacks = treatment == TREAT_PUSH || treatment == TREAT_POP;
            return (stacks && !whole) || (treatment == TREAT_LEAVE && decoded->operand_width != 64)
                       ? TREAT_UNSUPPORTED
                       : treatment;
        }
    }
    bool near = decoded->meta.branch_type == ZYDIS_BRANCH_TYPE_SHORT ||
                decoded->meta.branch_type == ZYDIS_BRANCH_TYPE_NEAR;
    /* Makers differ on a branch of 16 bits. */
    near &= !(decoded->attributes & ZYDIS_ATTRIB_HAS_OPERANDSIZE) || decoded->raw.rex.W;
    switch (category) {
    case ZYDIS_CATEGORY_COND_BR:
    case ZYDIS_CATEGORY_UNCOND_BR:
    case ZYDIS_CATEGORY_CALL:
    case ZYDIS_CATEGORY_RET:
        return near && !has_prefix(instruction, "loop") && decoded->operand_width == 64
                   ? TREAT_CONTROL
                   : TREAT_UNSUPPORTED;
    case ZYDIS_CATEGORY_STRINGOP:
        return decoded->address_width == 64 && !(decoded->attributes & ZYDIS_ATTRIB_HAS_SEGMENT_FS)
                   ? TREAT_STRING
                   : TREAT_UNSUPPORTED;
    case ZYDIS_CATEGORY_AVX2GATHER:
    case ZYDIS_CATEGORY_GATHER:
        return has_part(instruction, "gatherpf") || decoded->address_width != 64 ? TREAT_UNSUPPORTED
                                                                                 : TREAT_GATHER;
    default:
        return computes[category] ? treat_computing(instruction) : TREAT_UNSUPPORTED;
    }
}

static enum op_kind control_kind(const struct instruction *instruction) {
    bool direct = instruction->operands[0].type == ZYDIS_OPERAND_TYPE_IMMEDIATE;
    switch (instruction->decoded.meta.category) {
    case ZYDIS_CATEGORY_COND_BR:
        return OP_BRANCH;
    case ZYDIS_CATEGORY_UNCOND_BR:
        return direct ? OP_JUMP : OP_INDIRECT_JUMP;
    case ZYDIS_CATEGORY_CALL:
        return direct ? OP_CALL : OP_INDIRECT_CALL;
    default:
        return OP_RETURN;
    }
}

static enum op_kind kind_of(const struct instruction *instruction) {
    const ZydisDecodedInstruction *decoded = &instruction->decoded;
    ZydisInstructionCategory category = decoded->meta.category;
    ZydisElementType element = instruction->operands[0].element_type;
    bool real = element >= ZYDIS_ELEMENT_TYPE_FLOAT16 && element <= ZYDIS_ELEMENT_TYPE_FLOAT80;
    bool moves = category == ZYDIS_CATEGORY_DATAXFER || category == ZYDIS_CATEGORY_LOGICAL_FP ||
                 category == ZYDIS_CATEGORY_BROADCAST;
    if (instruction->treatment == TREAT_CONTROL) {
        return control_kind(instruction);
    }
    if (instruction->treatment == TREAT_KERNEL) {
        return decoded->mnemonic == ZYDIS_MNEMONIC_SYSCALL &&
                       decoded->length != INSTRUCTION_LIGHT_CALL
                   ? OP_SYSTEM
                   : OP_CLOCK;
    }
    return decoded->mnemonic == ZYDIS_MNEMONIC_PAUSE                          ? OP_PAUSE
           : has_part(instruction, "div") || has_part(instruction, "sqrt")    ? OP_DIVIDE
           : real && !moves                                                   ? OP_FLOAT
           : has_part(instruction, "mul") || has_prefix(instruction, "pmadd") ? OP_MULTIPLY
                                                                              : OP_SIMPLE;
}

static uint8_t tracked(ZydisRegister name) {
    int gpr = instruction_gpr(name);
    uint8_t id = (uint8_t)ZydisRegisterGetId(name);
    switch (gpr >= 0 ? ZYDIS_REGCLASS_GPR64 : ZydisRegisterGetClass(name)) {
    case ZYDIS_REGCLASS_GPR64:
        return (uint8_t)(OP_FIRST_GENERAL + gpr);
    case ZYDIS_REGCLASS_FLAGS:
        return OP_FLAGS;
    case ZYDIS_REGCLASS_X87:
    case ZYDIS_REGCLASS_MMX:
        return OP_X87;
    case ZYDIS_REGCLASS_MASK:
        return OP_FIRST_MASK + id;
    case ZYDIS_REGCLASS_XMM:
    case ZYDIS_REGCLASS_YMM:
    case ZYDIS_REGCLASS_ZMM:
        return OP_FIRST_VECTOR + id;
    default:
        return 0;
    }
}

/* Returns a bit for its place, or zero. */
static uint8_t add_register(uint8_t *list, size_t room, ZydisRegister name) {
    uint8_t number = tracked(name);
    size_t at = 0;
    while (at < room && list[at] && list[at] != number) {
        at++;
    }
    if (at < room) {
        list[at] = number;
    }
    return at < room && number ? 1U << at : 0;
}

/* Such as xor eax, eax, whose result does not depend on its operands. */
static bool is_clearing(const struct instruction *instruction) {
    unsigned count = instruction->decoded.operand_count_visible;
    const ZydisDecodedOperand *last = &instruction->operands[count ? count - 1 : 0];
    return count >= 2 && last->type == ZYDIS_OPERAND_TYPE_REGISTER &&
           last[-1].type == ZYDIS_OPERAND_TYPE_REGISTER && last->reg.value == last[-1].reg.value &&
           (has_part(instruction, "xor") || instruction->decoded.mnemonic == ZYDIS_MNEMONIC_SUB);
}

static bool is_fence(const struct instruction *instruction) {
    ZydisMnemonic mnemonic = instruction->decoded.mnemonic;
    return (instruction->decoded.attributes & ZYDIS_ATTRIB_HAS_LOCK) ||
           mnemonic == ZYDIS_MNEMONIC_MFENCE ||
           (mnemonic == ZYDIS_MNEMONIC_XCHG && instruction->memory >= 0);
}

static bool is_register(const ZydisDecodedOperand *operand, bool vector) {
    uint8_t number = operand->type == ZYDIS_OPERAND_TYPE_REGISTER ? tracked(operand->reg.value) : 0;
    return vector ? number >= OP_FIRST_VECTOR : number && number < OP_FLAGS;
}

/* A conditional move, or a write to the low byte or word of a register or to part of a vector. */
static bool merges(const struct instruction *instruction) {
    const ZydisDecodedOperand *first = instruction->operands;
    bool general = is_register(first, false);
    return (general || is_register(first, true)) &&
           (first->actions == ZYDIS_OPERAND_ACTION_CONDWRITE ||
            (first->actions == ZYDIS_OPERAND_ACTION_WRITE && first->size < (general ? 32 : 128) &&
             instruction->decoded.encoding == ZYDIS_INSTRUCTION_ENCODING_LEGACY));
}

static bool fuses(const struct instruction *instruction) {
    static const ZydisMnemonic mnemonics[] = {
        ZYDIS_MNEMONIC_CMP, ZYDIS_MNEMONIC_TEST, ZYDIS_MNEMONIC_ADD, ZYDIS_MNEMONIC_SUB,
        ZYDIS_MNEMONIC_AND, ZYDIS_MNEMONIC_INC,  ZYDIS_MNEMONIC_DEC};
    bool listed = false;
    for (size_t index = 0; index < COUNT_OF(mnemonics); index++) {
        listed |= instruction->decoded.mnemonic == mnemonics[index];
    }
    return listed && !instruction->op.accesses.stores;
}

static enum op_unit unit_of(const struct instruction *instruction) {
    const struct op *op = &instruction->op;
    const ZydisDecodedOperand *operands = instruction->operands;
    ZydisInstructionCategory category = instruction->decoded.meta.category;
    bool vector = is_register(&operands[0], true) || is_register(&operands[1], true);
    bool moves = category == ZYDIS_CATEGORY_DATAXFER && !(op->flags & OP_MERGES);
    switch (op->kind) {
    case OP_DIVIDE:
        /* Estimates of a reciprocal root do not use the divider. */
        return has_part(instruction, "rsqrt")  ? UNIT_FLOAT
               : has_part(instruction, "sqrt") ? UNIT_ROOT
                                               : UNIT_DIVIDE;
    case OP_MULTIPLY:
        return vector ? UNIT_FLOAT : UNIT_MULTIPLY;
    case OP_FLOAT:
        return has_prefix(instruction, "add") || has_prefix(instruction, "sub") ? UNIT_FLOAT_ADD
                                                                                : UNIT_FLOAT;
    case OP_SIMPLE:
        break;
    default:
        return op->kind == OP_BRANCH ? UNIT_ALU : UNIT_NONE;
    }
    if (instruction->treatment == TREAT_NOTHING || instruction->treatment == TREAT_PUSH ||
        instruction->treatment == TREAT_POP || is_clearing(instruction) ||
        (moves && instruction->memory >= 0)) {
        return UNIT_NONE;
    }
    if (moves && has_prefix(instruction, "mov") && is_register(&operands[0], vector) &&
        is_register(&operands[1], vector) && operands[0].size == operands[1].size) {
        return UNIT_COPY;
    }
    return vector                                                                  ? UNIT_VECTOR
           : category == ZYDIS_CATEGORY_SHIFT || category == ZYDIS_CATEGORY_ROTATE ? UNIT_SHIFT
                                                                                   : UNIT_ALU;
}

static void find_dependences(struct instruction *instruction) {
    struct op *op = &instruction->op;
    for (unsigned index = 0; index < instruction->decoded.operand_count; index++) {
        const ZydisDecodedOperand *operand = &instruction->operands[index];
        if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
            uint8_t places = add_register(op->sources, OP_MOST_SOURCES, operand->mem.base);
            places |= add_register(op->sources, OP_MOST_SOURCES, operand->mem.index);
            bool computes_it = operand->mem.type == ZYDIS_MEMOP_TYPE_AGEN;
            op->operands |= computes_it ? places : 0;
            op->addressers |= computes_it ? 0 : places;
        }
        /* A push or a pop does not make the next one wait for its memory. */
        if (operand->type != ZYDIS_OPERAND_TYPE_REGISTER ||
            (operand->reg.value == ZYDIS_REGISTER_RSP &&
             operand->visibility == ZYDIS_OPERAND_VISIBILITY_HIDDEN)) {
            continue;
        }
        if (operand->actions & ZYDIS_OPERAND_ACTION_MASK_READ) {
            uint8_t place = add_register(op->sources, OP_MOST_SOURCES, operand->reg.value);
            op->operands |= is_clearing(instruction) ? 0 : place;
        }
        if (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) {
            add_register(op->results, OP_MOST_RESULTS, operand->reg.value);
        }
    }
}

/* What may leave part of its operand alone reads all of it first, and writes all of it back. */
static void find_accesses(struct instruction *instruction) {
    struct op *op = &instruction->op;
    const ZydisDecodedInstruction *decoded = &instruction->decoded;
    enum treatment treatment = instruction->treatment;
    bool in_memory = instruction->memory >= 0;
    if (treatment == TREAT_NATIVE && in_memory) {
        const ZydisDecodedOperand *operand = &instruction->operands[instruction->memory];
        bool masked = (decoded->encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX &&
                       decoded->avx.mask.reg != ZYDIS_REGISTER_K0) ||
                      has_part(instruction, "maskmov") || has_part(instruction, "compress");
        op->flags |= masked ? OP_MASKED : 0;
        op->accesses =
            (struct accesses){.loads = masked || (operand->actions & ~ZYDIS_OPERAND_ACTION_WRITE),
                              .stores = (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) != 0,
                              .size = (uint8_t)(operand->size / 8)};
    } else if (treatment >= TREAT_PUSH && treatment <= TREAT_CONTROL) {
        bool pops = treatment == TREAT_POP || treatment == TREAT_LEAVE || op->kind == OP_RETURN;
        bool pushes =
            treatment == TREAT_PUSH || op->kind == OP_CALL || op->kind == OP_INDIRECT_CALL;
        op->accesses = (struct accesses){pops || in_memory, pushes || (pops && in_memory), 8};
    }
    op->flags |= treatment >= TREAT_STRING ? OP_SLOW | OP_ACCESSES : 0;
    op->flags |= op->accesses.loads || op->accesses.stores ? OP_ACCESSES : 0;
    bool holds = op->kind >= OP_DIVIDE && op->kind <= OP_INVALID;
    bool one_address = treatment == TREAT_NATIVE || !op->accesses.loads || !op->accesses.stores;
    op->flags |=
        !holds && one_address && op->accesses.size <= 8 && !(op->flags & (OP_SLOW | OP_MASKED))
            ? OP_COMMON
            : 0;
}

void instruction_refuse(struct instruction *instruction) {
    instruction->treatment = TREAT_UNSUPPORTED;
    instruction->op = (struct op){
        .length = instruction->decoded.length, .kind = OP_INVALID, .flags = OP_SLOW | OP_ACCESSES};
}

void instruction_decode(struct instruction *instruction, const struct memory *memory, uint64_t pc) {
    *instruction = (struct instruction){.pc = pc, .memory = -1};
    size_t size = 0;
    while (size < sizeof instruction->bytes &&
           (memory_rights(memory, pc + size) & (RIGHT_EXECUTE | RIGHT_WRITE)) == RIGHT_EXECUTE) {
        instruction->bytes[size] = memory->truth[memory_offset(memory, pc + size)];
        size++;
    }
    ZydisDecoder decoder;
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    ZydisDecoderEnableMode(&decoder, ZYDIS_DECODER_MODE_MPX, ZYAN_FALSE);
    if (!ZYAN_SUCCESS(ZydisDecoderDecodeFull(&decoder, instruction->bytes, size,
                                             &instruction->decoded, instruction->operands))) {
        instruction->decoded = (ZydisDecodedInstruction){0};
        instruction_refuse(instruction);
        return;
    }
    for (int index = 0; index < instruction->decoded.operand_count_visible; index++) {
        if (instruction->operands[index].type == ZYDIS_OPERAND_TYPE_MEMORY) {
            instruction->memory = index;
        }
    }
    instruction->treatment = treatment_of(instruction);
    if (instruction->treatment == TREAT_UNSUPPORTED) {
        instruction_refuse(instruction);
        return;
    }
    instruction->op =
        (struct op){.length = instruction->decoded.length, .kind = kind_of(instruction)};
    if (instruction->treatment != TREAT_NOTHING) {
        find_dependences(instruction);
    }
    for (size_t index = 0; index < OP_MOST_RESULTS; index++) {
        uint8_t *result = &instruction->op.results[index];
        *result = *result ? *result : OP_NO_RESULT;
    }
    find_accesses(instruction);
    instruction->op.flags |= is_fence(instruction) ? OP_FENCE : 0;
    instruction->op.flags |= fuses(instruction) ? OP_FUSES : 0;
    instruction->op.flags |= merges(instruction) ? OP_MERGES : 0;
    instruction->op.flags |= (instruction->op.flags & OP_ACCESSES) && instruction->memory >= 0 &&
                                     instruction->operands[instruction->memory].mem.scale > 1
                                 ? OP_SCALES
                                 : 0;
    instruction->op.unit = (uint8_t)unit_of(instruction);
}

uint64_t instruction_address(const struct instruction *instruction, const struct cpu *cpu) {
    const ZydisDecodedOperandMem *place = &instruction->operands[instruction->memory].mem;
    int base = instruction_gpr(place->base);
    int index = instruction_gpr(place->index);
    bool relative = place->base == ZYDIS_REGISTER_RIP || place->base == ZYDIS_REGISTER_EIP;
    uint64_t address = (uint64_t)place->disp.value + (base >= 0 ? cpu->gprs[base] : 0) +
                       (index >= 0 ? cpu->gprs[index] * place->scale : 0) +
                       (relative ? instruction->pc + instruction->decoded.length : 0);
    address = instruction->decoded.address_width == 32 ? (uint32_t)address : address;
    return address + (place->segment == ZYDIS_REGISTER_FS ? cpu->fs_base : 0);
}
