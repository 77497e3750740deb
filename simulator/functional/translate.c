#include "simulator/functional/translate.h"

#include "simulator/functional/emit.h"
#include "simulator/functional/frame.h"

#include <string.h>

#define FRAME(member)                                                                              \
    ((struct host_place){.base = GPR_SP, .offset = offsetof(struct frame_data, member)})

struct translator {
    struct emitter out;
    const struct instruction *instruction;
    uint32_t words; /* of the block's trace so far */
};

static struct host_place at(enum gpr base, int32_t offset) {
    return (struct host_place){.base = base, .offset = offset};
}

static struct host_place sum(enum gpr base, enum gpr index, int32_t offset) {
    return (struct host_place){base, offset, index, 1};
}

static struct host_place guest(int gpr) { return at(GPR_SP, FRAME_GPRS + 8 * gpr); }

static uint64_t next_pc(const struct instruction *instruction) {
    return instruction->pc + instruction->decoded.length;
}

/* Into rax. */
static void emit_address(struct translator *translator, bool with_segment) {
    struct emitter *out = &translator->out;
    const struct instruction *instruction = translator->instruction;
    const ZydisDecodedOperandMem *place = &instruction->operands[instruction->memory].mem;
    int base = instruction_gpr(place->base);
    int index = instruction_gpr(place->index);
    struct host_place address = {
        .base = GPR_AX, .index = GPR_DX, .scale = index >= 0 ? place->scale : 0};
    if (base >= 0) {
        emit_load(out, GPR_AX, guest(base), 8);
        address.offset = (int32_t)place->disp.value;
    } else {
        emit_constant(out, GPR_AX,
                      (uint64_t)place->disp.value + (place->base ? next_pc(instruction) : 0));
    }
    if (index >= 0) {
        emit_load(out, GPR_DX, guest(index), 8);
    }
    if (address.offset || address.scale || instruction->decoded.address_width != 64) {
        emit_lea(out, GPR_AX, address, instruction->decoded.address_width / 8);
    }
    if (with_segment && place->segment == ZYDIS_REGISTER_FS) {
        emit_load(out, GPR_DX, FRAME(fs_base), 8);
        emit_lea(out, GPR_AX, sum(GPR_AX, GPR_DX, 0), 8);
    }
}

/* Gives the address in rax a record in the trace, and returns the record's offset. */
static int32_t emit_record(struct translator *translator) {
    int32_t record = 8 * (int32_t)translator->words;
    translator->words += access_words(translator->instruction->op.accesses.size);
    emit_load(&translator->out, GPR_DI, FRAME(trace), 8);
    emit_store(&translator->out, at(GPR_DI, record), GPR_AX, 8);
    return record;
}

/* The prophet. Points rsi at the guess for a record's address or, in a replay, at its own bytes. */
static void emit_prophet(struct emitter *out, int32_t record) {
    emit_load(out, GPR_DX, at(GPR_DI, record + 4), 2);
    emit_load(out, GPR_AX, at(GPR_DI, record), 4);
    emit_load(out, GPR_SI, FRAME(offsets), 8);
    emit_load(out, GPR_SI, (struct host_place){GPR_SI, 0, GPR_DX, 8}, 8);
    emit_lea(out, GPR_SI, sum(GPR_SI, GPR_AX, 0), 8);
    /* The oracle will want it soon, and cannot overlap its misses as this can. */
    emit_load(out, GPR_DX, FRAME(truth), 8);
    emit_prefetch(out, sum(GPR_SI, GPR_DX, 0));
    emit_load(out, GPR_DX, FRAME(guess), 8);
    emit_lea(out, GPR_SI, sum(GPR_SI, GPR_DX, 0), 8);
    emit_load(out, GPR_CX, FRAME(minus_limit), 8);
    emit_lea(out, GPR_CX, sum(GPR_CX, GPR_DI, record), 8);
    emit_sign_of_rcx(out);
    uint8_t *fresh = emit_skip(out, EMIT_IF_RCX_ZERO);
    emit_lea(out, GPR_SI, at(GPR_DI, record + 8), 8);
    emit_land(out, fresh);
}

/* Between memory and the stand-in operand, by way of rax, which keeps the last piece. */
static void emit_transfer(struct translator *translator, int32_t record, bool stores) {
    struct emitter *out = &translator->out;
    int32_t size = translator->instruction->op.accesses.size;
    emit_prophet(out, record);
    for (int32_t done = 0, piece = 8; done < size; done += piece) {
        while (piece > size - done) {
            piece /= 2;
        }
        struct host_place ends[] = {at(GPR_SI, done), at(GPR_SP, FRAME_OPERAND + done)};
        emit_load(out, GPR_AX, ends[stores], (unsigned)piece);
        emit_store(out, at(GPR_DI, record + 8 + done), GPR_AX, (unsigned)piece);
        emit_store(out, ends[!stores], GPR_AX, (unsigned)piece);
    }
}

static void emit_read(struct translator *translator) {
    emit_transfer(translator, emit_record(translator), false);
}

static void emit_write(struct translator *translator) {
    emit_transfer(translator, emit_record(translator), true);
}

/* The instruction with its memory operand redirected, and `stand_in` for the stack pointer. */
static bool emit_rewritten(struct translator *translator, int stand_in) {
    const struct instruction *instruction = translator->instruction;
    ZydisEncoderRequest request;
    if (!ZYAN_SUCCESS(ZydisEncoderDecodedInstructionToEncoderRequest(
            &instruction->decoded, instruction->operands,
            instruction->decoded.operand_count_visible, &request))) {
        return false;
    }
    request.prefixes = 0;
    request.address_size_hint = ZYDIS_ADDRESS_SIZE_HINT_NONE;
    for (ZydisEncoderOperand *operand = request.operands;
         operand < request.operands + request.operand_count; operand++) {
        if (operand->type == ZYDIS_OPERAND_TYPE_MEMORY) {
            operand->mem.base = ZYDIS_REGISTER_RSP;
            operand->mem.index = ZYDIS_REGISTER_NONE;
            operand->mem.scale = 0;
            operand->mem.displacement = FRAME_OPERAND;
        } else if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
                   instruction_gpr(operand->reg.value) == GPR_SP) {
            /* Byte registers count ah to bh too. */
            ZydisRegisterClass class = ZydisRegisterGetClass(operand->reg.value);
            operand->reg.value = ZydisRegisterEncode(
                class, (ZyanU8)(stand_in + (class == ZYDIS_REGCLASS_GPR8 ? 4 : 0)));
        }
    }
    ZyanUSize length = ZYDIS_MAX_INSTRUCTION_LENGTH;
    bool encoded =
        ZYAN_SUCCESS(ZydisEncoderEncodeInstruction(&request, translator->out.at, &length));
    translator->out.at += encoded ? length : 0;
    return encoded;
}

static bool emit_native(struct translator *translator) {
    struct emitter *out = &translator->out;
    const struct instruction *instruction = translator->instruction;
    struct accesses accesses = instruction->op.accesses;
    unsigned used = 0;
    unsigned written = 0;
    for (unsigned index = 0; index < instruction->decoded.operand_count; index++) {
        const ZydisDecodedOperand *operand = &instruction->operands[index];
        int gpr =
            operand->type == ZYDIS_OPERAND_TYPE_REGISTER ? instruction_gpr(operand->reg.value) : -1;
        used |= gpr < 0 ? 0 : 1U << gpr;
        written |= gpr >= 0 && (operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE) ? 1U << gpr : 0;
    }
    int32_t store = 0;
    if (accesses.loads) {
        emit_address(translator, true);
        emit_read(translator);
    }
    if (accesses.stores) {
        emit_address(translator, true);
        store = emit_record(translator);
    }
    int stand_in = GPR_8 + __builtin_ctz(~used >> GPR_8);
    /* Even those that it only writes, since it may keep some or all of them. */
    for (unsigned left = used; left; left &= left - 1) {
        int gpr = __builtin_ctz(left);
        emit_load(out, gpr == GPR_SP ? stand_in : gpr, guest(gpr), 8);
    }
    if (instruction->memory < 0 && !(used & 1U << GPR_SP)) {
        emit_bytes(out, instruction->bytes, instruction->decoded.length);
    } else if (!emit_rewritten(translator, stand_in)) {
        return false;
    }
    for (unsigned left = written; left; left &= left - 1) {
        int gpr = __builtin_ctz(left);
        emit_store(out, guest(gpr), gpr == GPR_SP ? stand_in : gpr, 8);
    }
    if (accesses.stores) {
        emit_load(out, GPR_DI, FRAME(trace), 8);
        emit_transfer(translator, store, true);
    }
    return true;
}

/* The first operand's value, into rbx. */
static void emit_value(struct translator *translator) {
    const struct instruction *instruction = translator->instruction;
    const ZydisDecodedOperand *operand = &instruction->operands[0];
    if (operand->type == ZYDIS_OPERAND_TYPE_IMMEDIATE) {
        emit_constant(&translator->out, GPR_BX,
                      operand->imm.value.u + (operand->imm.is_relative ? next_pc(instruction) : 0));
    } else if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER) {
        emit_load(&translator->out, GPR_BX, guest(instruction_gpr(operand->reg.value)), 8);
    } else {
        emit_address(translator, true);
        emit_read(translator);
        emit_lea(&translator->out, GPR_BX, at(GPR_AX, 0), 8);
    }
}

static void emit_push(struct translator *translator, enum gpr value) {
    struct emitter *out = &translator->out;
    emit_store(out, FRAME(operand), value, 8);
    emit_load(out, GPR_AX, guest(GPR_SP), 8);
    emit_lea(out, GPR_AX, at(GPR_AX, -8), 8);
    emit_store(out, guest(GPR_SP), GPR_AX, 8);
    emit_write(translator);
}

/* Into rax, from where `pointer` points. */
static void emit_pop(struct translator *translator, enum gpr pointer, int32_t extra) {
    struct emitter *out = &translator->out;
    emit_load(out, GPR_AX, guest(pointer), 8);
    emit_lea(out, GPR_DX, at(GPR_AX, 8 + extra), 8);
    emit_store(out, guest(GPR_SP), GPR_DX, 8);
    emit_read(translator);
}

/* With the next program counter in rax. */
static void emit_ending(struct translator *translator) {
    static const uint8_t movzx_ecx_ax[] = {0x0f, 0xb7, 0xc8};
    struct emitter *out = &translator->out;
    int32_t last = 8 * (int32_t)translator->words;
    emit_load(out, GPR_DI, FRAME(trace), 8);
    emit_store(out, at(GPR_DI, last), GPR_AX, 8);
    emit_lea(out, GPR_DI, at(GPR_DI, last + 8), 8);
    emit_store(out, FRAME(trace), GPR_DI, 8);
    emit_bytes(out, movzx_ecx_ax, sizeof movzx_ecx_ax);
    emit_load(out, GPR_DX, FRAME(entries), 8);
    emit_jump(out, (struct host_place){GPR_DX, 0, GPR_CX, 8});
}

static void emit_control(struct translator *translator) {
    struct emitter *out = &translator->out;
    const struct instruction *instruction = translator->instruction;
    const ZydisDecodedInstruction *decoded = &instruction->decoded;
    enum op_kind kind = instruction->op.kind;
    if (kind == OP_BRANCH) {
        bool counts =
            decoded->opcode_map == ZYDIS_OPCODE_MAP_DEFAULT && decoded->opcode == EMIT_IF_RCX_ZERO;
        if (counts) {
            emit_load(out, GPR_CX, guest(GPR_CX), decoded->address_width / 8);
        }
        /* Each way has an ending of its own, for the sake of the host's predictor. */
        uint8_t *taken =
            emit_skip(out, counts ? EMIT_IF_RCX_ZERO : EMIT_IF_CONDITION | (decoded->opcode & 0xf));
        emit_constant(out, GPR_AX, next_pc(instruction));
        emit_ending(translator);
        emit_land(out, taken);
    }
    if (kind == OP_RETURN) {
        emit_pop(translator, GPR_SP,
                 decoded->operand_count_visible ? (int32_t)instruction->operands[0].imm.value.u
                                                : 0);
    } else {
        emit_value(translator);
        if (kind == OP_CALL || kind == OP_INDIRECT_CALL) {
            emit_constant(out, GPR_AX, next_pc(instruction));
            emit_push(translator, GPR_AX);
        }
        emit_lea(out, GPR_AX, at(GPR_BX, 0), 8);
    }
    emit_ending(translator);
}

static bool emit_instruction(struct translator *translator) {
    struct emitter *out = &translator->out;
    const struct instruction *instruction = translator->instruction;
    const ZydisDecodedOperand *first = &instruction->operands[0];
    switch (instruction->treatment) {
    case TREAT_NATIVE:
        return emit_native(translator);
    case TREAT_LEA:
        emit_address(translator, false);
        if (first->size == 32) {
            emit_lea(out, GPR_AX, at(GPR_AX, 0), 4);
        }
        emit_store(out, guest(instruction_gpr(first->reg.value)), GPR_AX,
                   first->size == 16 ? 2 : 8);
        return true;
    case TREAT_PUSH:
        emit_value(translator);
        emit_push(translator, GPR_BX);
        return true;
    case TREAT_POP:
        emit_pop(translator, GPR_SP, 0);
        if (instruction->memory >= 0) {
            emit_address(translator, true);
            emit_write(translator);
        } else {
            emit_store(out, guest(instruction_gpr(first->reg.value)), GPR_AX, 8);
        }
        return true;
    case TREAT_LEAVE:
        emit_pop(translator, GPR_BP, 0);
        emit_store(out, guest(GPR_BP), GPR_AX, 8);
        return true;
    case TREAT_CONTROL:
        emit_control(translator);
        return true;
    default:
        return instruction->treatment == TREAT_NOTHING;
    }
}

/* Leaves if a sum over the registers is as it would be for these. */
static void emit_stop(struct emitter *out, const struct cpu *stop) {
    uint64_t wanted = 0;
    emit_constant(out, GPR_CX, 0);
    for (int gpr = 0; gpr < GPRS; gpr++) {
        wanted = 9 * wanted + stop->gprs[gpr];
        emit_load(out, GPR_DX, guest(gpr), 8);
        emit_lea(out, GPR_CX, (struct host_place){GPR_CX, 0, GPR_CX, 8}, 8);
        emit_lea(out, GPR_CX, sum(GPR_CX, GPR_DX, 0), 8);
    }
    emit_constant(out, GPR_DX, -wanted);
    emit_lea(out, GPR_CX, sum(GPR_CX, GPR_DX, 0), 8);
    uint8_t *equal = emit_skip(out, EMIT_IF_RCX_ZERO);
    uint8_t *other = emit_skip(out, EMIT_ALWAYS);
    emit_land(out, equal);
    emit_jump(out, FRAME(leave));
    emit_land(out, other);
}

/* Returns where the header's word is, to be filled in when the count is known. */
static uint8_t *emit_beginning(struct emitter *out, struct translation *translation,
                               const struct cpu *stop) {
    translation->entry = out->at;
    emit_constant(out, GPR_CX, -translation->block.pc);
    emit_lea(out, GPR_CX, sum(GPR_CX, GPR_AX, 0), 8);
    uint8_t *fits = emit_skip(out, EMIT_IF_RCX_ZERO);
    uint8_t *leave = out->at;
    emit_jump(out, FRAME(leave));
    emit_land(out, fits);
    emit_load(out, GPR_CX, FRAME(minus_end), 8);
    emit_lea(out, GPR_CX, sum(GPR_CX, GPR_DI, 0), 8);
    emit_sign_of_rcx(out);
    emit_land(&(struct emitter){leave}, emit_skip(out, EMIT_IF_RCX_ZERO));
    if (stop && stop->pc == translation->block.pc) {
        emit_stop(out, stop);
    }
    translation->body = out->at;
    emit_load(out, GPR_DI, FRAME(trace), 8);
    emit_constant(out, GPR_CX, 0);
    uint8_t *header = out->at - sizeof(uint64_t);
    emit_store(out, at(GPR_DI, 0), GPR_CX, 8);
    return header;
}

static uint32_t zone_of(const struct subject *subject, uint64_t pc) {
    return subject->observer ? subject->observer->zone_of(subject->observer, pc) : 0;
}

size_t translate(struct translation *translation, const struct subject *subject, unsigned most_ops,
                 uint8_t *code) {
    const struct memory *memory = subject->memory;
    struct block *block = &translation->block;
    struct instruction instruction;
    struct translator translator = {.out = {code}, .instruction = &instruction, .words = 1};
    uint8_t *header = emit_beginning(&translator.out, translation, subject->stop);
    uint64_t pc = block->pc;
    bool ended = false;
    block->ops = translation->ops;
    block->zone = zone_of(subject, pc);
    while (!ended && block->count < most_ops) {
        if (block->count &&
            ((subject->stop && subject->stop->pc == pc) || zone_of(subject, pc) != block->zone)) {
            break;
        }
        struct translator before = translator;
        instruction_decode(&instruction, memory, pc);
        if (!emit_instruction(&translator)) {
            translator = before;
            break;
        }
        translation->ends[block->count] = (uint16_t)(translator.out.at - translation->body);
        translation->ops[block->count++] = instruction.op;
        pc = next_pc(&instruction);
        ended = instruction.treatment == TREAT_CONTROL;
    }
    if (!block->count) {
        translation->slow = must_allocate(1, sizeof instruction);
        instruction_decode(translation->slow, memory, pc);
        if (!(translation->slow->op.flags & OP_SLOW)) {
            instruction_refuse(translation->slow);
        }
        translation->ops[block->count++] = translation->slow->op;
        return 0;
    }
    if (ended) {
        translation->ops[block->count - 1].spin = instruction_spin(&instruction, memory);
        block->target = instruction.operands[0].type == ZYDIS_OPERAND_TYPE_IMMEDIATE
                            ? pc + instruction.operands[0].imm.value.u
                            : 0;
    } else {
        emit_constant(&translator.out, GPR_AX, pc);
        emit_ending(&translator);
    }
    translation->words = translator.words + 1;
    union header word = {.id = block->id, .executed = (uint8_t)block->count};
    memcpy(header, &word, sizeof word);
    return (size_t)(translator.out.at - code);
}
