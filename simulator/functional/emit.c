#include "simulator/functional/emit.h"

#include <string.h>

enum { REX = 0x40, REX_WIDE = 8, TWO_BYTES = 0x0f00, WITH_SIB = 4, NO_INDEX = 4 };

void emit_bytes(struct emitter *emitter, const void *bytes, size_t size) {
    emitter->at = mempcpy(emitter->at, bytes, size);
}

static void put(struct emitter *emitter, unsigned byte) { *emitter->at++ = (uint8_t)byte; }

static void emit(struct emitter *emitter, unsigned opcode, bool wide, unsigned reg,
                 struct host_place place) {
    unsigned index = place.scale ? place.index : NO_INDEX;
    unsigned rex = (wide ? REX_WIDE : 0) | (reg >> 3) << 2 | (index >> 3) << 1 | place.base >> 3;
    bool near = place.offset == (int8_t)place.offset;
    if (rex) {
        put(emitter, REX | rex);
    }
    if (opcode & TWO_BYTES) {
        put(emitter, TWO_BYTES >> 8);
    }
    put(emitter, opcode);
    put(emitter, (near ? 0x40 : 0x80) | (reg & 7) << 3 | WITH_SIB);
    put(emitter,
        (place.scale ? __builtin_ctz(place.scale) : 0) << 6 | (index & 7) << 3 | (place.base & 7));
    emit_bytes(emitter, &place.offset, near ? 1 : 4);
}

void emit_constant(struct emitter *emitter, enum gpr to, uint64_t value) {
    put(emitter, REX | REX_WIDE | to >> 3);
    put(emitter, 0xb8 | (to & 7));
    emit_bytes(emitter, &value, sizeof value);
}

void emit_load(struct emitter *emitter, enum gpr to, struct host_place from, unsigned size) {
    emit(emitter,
         size == 1   ? TWO_BYTES | 0xb6
         : size == 2 ? TWO_BYTES | 0xb7
                     : 0x8b,
         size == 8, to, from);
}

void emit_store(struct emitter *emitter, struct host_place to, enum gpr from, unsigned size) {
    if (size == 2) {
        put(emitter, 0x66);
    }
    emit(emitter, size == 1 ? 0x88 : 0x89, size == 8, from, to);
}

void emit_lea(struct emitter *emitter, enum gpr to, struct host_place place, unsigned size) {
    emit(emitter, 0x8d, size == 8, to, place);
}

void emit_jump(struct emitter *emitter, struct host_place pointer) {
    emit(emitter, 0xff, false, 4, pointer);
}

void emit_prefetch(struct emitter *emitter, struct host_place place) {
    emit(emitter, TWO_BYTES | 0x18, false, 1, place);
}

void emit_sign_of_rcx(struct emitter *emitter) {
    static const uint8_t bswap_and_movzx[] = {0x48, 0x0f, 0xc9, 0x0f, 0xb6, 0xc9};
    emit_bytes(emitter, bswap_and_movzx, sizeof bswap_and_movzx);
}

uint8_t *emit_skip(struct emitter *emitter, uint8_t opcode) {
    put(emitter, opcode);
    put(emitter, 0);
    return emitter->at;
}

void emit_land(const struct emitter *emitter, uint8_t *skip) {
    skip[-1] = (uint8_t)(emitter->at - skip);
}
