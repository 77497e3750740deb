/* The slow path: instructions whose accesses cannot be told from their bytes alone, or which must
 * not see the host. Their loads and stores go through prophets as any others do. */
#include "simulator/functional/execute.h"

#include <cpuid.h>
#include <string.h>

struct transplant {
    struct execution_run *run;
    const struct instruction *instruction;
    struct cpu *cpu;
    struct accesses accesses; /* the size is set before the first; loads come before stores */
    bool repeats;
};

static void transfer(struct transplant *transplant, uint64_t address, void *bytes, bool stores) {
    struct execution_run *run = transplant->run;
    const struct memory *memory = run->library->memory;
    size_t size = transplant->accesses.size;
    uint8_t *guess = memory->guess + memory_offset(memory, address);
    uint64_t *record = run->at;
    record[0] = address;
    if (stores) {
        memcpy(record + 1, bytes, size);
    }
    if (record >= run->limit) {
        memcpy(stores ? (void *)guess : record + 1, stores ? bytes : guess, size);
    }
    memcpy(bytes, record + 1, size);
    run->at += access_words(size);
    ++*(stores ? &transplant->accesses.stores : &transplant->accesses.loads);
}

static uint64_t load(struct transplant *transplant, uint64_t address) {
    uint64_t value = 0;
    transfer(transplant, address, &value, false);
    return value;
}

static uint64_t low_bytes(uint64_t value, unsigned size) {
    return size < 8 ? value & ((UINT64_C(1) << 8 * size) - 1) : value;
}

static void compare(struct cpu *cpu, uint64_t left, uint64_t right, unsigned size) {
    enum { PARITY = 4, AUXILIARY = 0x10, ZERO = 0x40, SIGN = 0x80, OVERFLOW = 0x800 };
    uint64_t difference = low_bytes(left - right, size);
    unsigned top = 8 * size - 1;
    cpu->flags = (cpu->flags & CPU_DIRECTION) | (low_bytes(left, size) < right ? CPU_CARRY : 0) |
                 (__builtin_parity(difference & 0xff) ? 0 : PARITY) |
                 ((left ^ right ^ difference) & AUXILIARY) | (difference ? 0 : ZERO) |
                 (difference >> top ? SIGN : 0) |
                 (((left ^ right) & (left ^ difference)) >> top & 1 ? OVERFLOW : 0);
}

/* As much of a forward move or fill as lies in one line, unless the move feeds on itself. */
static uint64_t elements_at_once(const struct cpu *cpu, unsigned size, bool moves) {
    uint64_t bytes = OP_MOST_SIZE - cpu->gprs[GPR_DI] % OP_MOST_SIZE;
    uint64_t lead = cpu->gprs[GPR_DI] - cpu->gprs[GPR_SI];
    uint64_t count = (moves && lead && lead < bytes ? lead : bytes) / size;
    count = count < cpu->gprs[GPR_CX] ? count : cpu->gprs[GPR_CX];
    return count && !(cpu->flags & CPU_DIRECTION) ? count : 1;
}

static void run_string(struct transplant *transplant) {
    enum { MOVS = 0xa4, CMPS = 0xa6, STOS = 0xaa, LODS = 0xac, SCAS = 0xae, ZERO = 0x40 };
    const ZydisDecodedInstruction *decoded = &transplant->instruction->decoded;
    struct cpu *cpu = transplant->cpu;
    uint64_t *gprs = cpu->gprs;
    unsigned kind = decoded->opcode & ~1U;
    unsigned size = decoded->operand_width / 8;
    bool repeated = decoded->attributes &
                    (ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE);
    if (repeated && !gprs[GPR_CX]) {
        return;
    }
    bool writes = kind == MOVS || kind == STOS;
    uint64_t count = repeated && writes ? elements_at_once(cpu, size, kind == MOVS) : 1;
    uint8_t bytes[OP_MOST_SIZE];
    transplant->accesses.size = (uint8_t)(count * size);
    transplant->repeats = repeated && (gprs[GPR_CX] -= count) != 0;
    if (kind == MOVS) {
        transfer(transplant, gprs[GPR_SI], bytes, false);
    } else if (kind == STOS) {
        for (uint64_t index = 0; index < count; index++) {
            memcpy(bytes + index * size, &gprs[GPR_AX], size);
        }
    } else if (kind == LODS) {
        gprs[GPR_AX] = load(transplant, gprs[GPR_SI]) |
                       (size < 4 ? gprs[GPR_AX] - low_bytes(gprs[GPR_AX], size) : 0);
    } else {
        uint64_t left = kind == CMPS ? load(transplant, gprs[GPR_SI]) : gprs[GPR_AX];
        compare(cpu, left, load(transplant, gprs[GPR_DI]), size);
        transplant->repeats &=
            !(cpu->flags & ZERO) == !!(decoded->attributes & ZYDIS_ATTRIB_HAS_REPNE);
    }
    if (writes) {
        transfer(transplant, gprs[GPR_DI], bytes, true);
    }
    uint64_t step = cpu->flags & CPU_DIRECTION ? -(count * size) : count * size;
    gprs[GPR_SI] += kind == STOS || kind == SCAS ? 0 : step;
    gprs[GPR_DI] += kind == LODS ? 0 : step;
}

static void run_bit(struct transplant *transplant) {
    const struct instruction *instruction = transplant->instruction;
    ZydisMnemonic mnemonic = instruction->decoded.mnemonic;
    struct cpu *cpu = transplant->cpu;
    unsigned bits = instruction->decoded.operand_width;
    int64_t offset =
        (int64_t)(cpu->gprs[instruction_gpr(instruction->operands[1].reg.value)] << (64 - bits)) >>
        (64 - bits);
    uint64_t address = instruction_address(instruction, cpu) +
                       (uint64_t)(offset >> __builtin_ctz(bits)) * (bits / 8);
    uint64_t bit = UINT64_C(1) << (offset & (bits - 1));
    transplant->accesses.size = (uint8_t)(bits / 8);
    uint64_t value = load(transplant, address);
    cpu->flags = (cpu->flags & ~(uint64_t)CPU_CARRY) | ((value & bit) != 0);
    if (mnemonic != ZYDIS_MNEMONIC_BT) {
        value = mnemonic == ZYDIS_MNEMONIC_BTS   ? value | bit
                : mnemonic == ZYDIS_MNEMONIC_BTR ? value & ~bit
                                                 : value ^ bit;
        transfer(transplant, address, &value, true);
    }
}

static void run_gather(struct transplant *transplant) {
    const struct instruction *instruction = transplant->instruction;
    const ZydisDecodedInstruction *decoded = &instruction->decoded;
    const ZydisDecodedOperandMem *place = &instruction->operands[instruction->memory].mem;
    struct cpu *cpu = transplant->cpu;
    bool by_bits = decoded->encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX;
    size_t size = (by_bits ? decoded->raw.evex.W : decoded->raw.vex.W) ? 8 : 4;
    size_t index_size = decoded->opcode & 1 ? 8 : 4;
    size_t count = decoded->avx.vector_length / 8 / (size > index_size ? size : index_size);
    unsigned result = (unsigned)ZydisRegisterGetId(instruction->operands[0].reg.value);
    unsigned mask = by_bits ? CPU_FIRST_MASK + (unsigned)ZydisRegisterGetId(decoded->avx.mask.reg)
                            : (unsigned)ZydisRegisterGetId(instruction->operands[2].reg.value);
    uint8_t values[CPU_VECTOR_SIZE];
    uint8_t indexes[CPU_VECTOR_SIZE];
    uint8_t masks[CPU_VECTOR_SIZE];
    cpu_normalise(cpu);
    cpu_read_vector(cpu, result, values);
    cpu_read_vector(cpu, (unsigned)ZydisRegisterGetId(place->index), indexes);
    cpu_read_vector(cpu, mask, masks);
    transplant->accesses.size = (uint8_t)size;
    for (size_t lane = 0; lane < count; lane++) {
        if (by_bits ? masks[lane / 8] >> lane % 8 & 1 : masks[lane * size + size - 1] >> 7) {
            uint64_t index = 0;
            memcpy(&index, indexes + lane * index_size, index_size);
            index = index_size == 4 ? (uint64_t)(int32_t)index : index;
            transfer(transplant, instruction_address(instruction, cpu) + index * place->scale,
                     values + lane * size, false);
        }
    }
    memset(values + count * size, 0, sizeof values - count * size);
    cpu_write_vector(cpu, result, values);
    cpu_write_vector(cpu, mask, (uint8_t[CPU_VECTOR_SIZE]){0});
}

/* Saving reads the area first, to keep what it does not write. What restoring reads must not depend
 * on a loaded value, so it reads as much as the larger form would take. */
static void run_state(struct transplant *transplant) {
    struct cpu *cpu = transplant->cpu;
    ZydisMnemonic mnemonic = transplant->instruction->decoded.mnemonic;
    bool restores = mnemonic == ZYDIS_MNEMONIC_XRSTOR || mnemonic == ZYDIS_MNEMONIC_XRSTOR64;
    bool compact = mnemonic == ZYDIS_MNEMONIC_XSAVEC || mnemonic == ZYDIS_MNEMONIC_XSAVEC64;
    uint64_t address = instruction_address(transplant->instruction, cpu);
    uint64_t wanted = (uint32_t)cpu->gprs[GPR_AX];
    uint8_t area[CPU_XSTATE_SIZE] = {0};
    cpu_normalise(cpu);
    size_t size = cpu_area_size(wanted, compact);
    transplant->accesses.size = OP_MOST_SIZE;
    for (size_t at = 0; at < size; at += OP_MOST_SIZE) {
        transfer(transplant, address + at, area + at, false);
    }
    if (restores) {
        cpu_restore(cpu, area, wanted);
        return;
    }
    cpu_save(cpu, area, wanted, compact);
    for (size_t at = 0; at < size; at += OP_MOST_SIZE) {
        transfer(transplant, address + at, area + at, true);
    }
}

/* The host's answer, less what tells its cores apart. */
static void run_identify(struct transplant *transplant) {
    uint64_t *gprs = transplant->cpu->gprs;
    uint32_t leaf = (uint32_t)gprs[GPR_AX];
    uint32_t words[4] = {0};
    if (transplant->instruction->decoded.mnemonic == ZYDIS_MNEMONIC_XGETBV) {
        gprs[GPR_AX] = cpu_host_components();
        gprs[GPR_DX] = 0;
        return;
    }
    if (leaf != 0xb && leaf != 0x1f && leaf != 0x8000001e && leaf != 0x80000026) {
        __cpuid_count(leaf, (uint32_t)gprs[GPR_CX], words[0], words[1], words[2], words[3]);
    }
    gprs[GPR_AX] = words[0];
    gprs[GPR_BX] = leaf == 1 ? words[1] & 0xffffff : words[1];
    gprs[GPR_CX] = words[2];
    gprs[GPR_DX] = words[3];
}

void execute_slowly(struct execution_run *run, const struct translation *translation) {
    static void (*const handlers[TREAT_UNSUPPORTED + 1])(struct transplant *) = {
        [TREAT_STRING] = run_string,
        [TREAT_BIT] = run_bit,
        [TREAT_GATHER] = run_gather,
        [TREAT_IDENTIFY] = run_identify,
        [TREAT_STATE] = run_state};
    const struct instruction *instruction = translation->slow;
    struct transplant transplant = {.run = run, .instruction = instruction, .cpu = run->cpu};
    uint64_t *header = run->at++;
    run->stopped = !handlers[instruction->treatment];
    if (!run->stopped) {
        handlers[instruction->treatment](&transplant);
    }
    if (!transplant.repeats && instruction->treatment != TREAT_UNSUPPORTED) {
        run->cpu->pc += instruction->decoded.length;
    }
    *header =
        (union header){.id = translation->block.id, .executed = 1, .slow = transplant.accesses}
            .word;
    *run->at++ = run->cpu->pc;
}
