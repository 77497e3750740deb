/* The few host instructions that translations are made of. None of them touches the flags. */
#ifndef SIMULATOR_FUNCTIONAL_EMIT_H
#define SIMULATOR_FUNCTIONAL_EMIT_H

#include "simulator/functional/cpu.h"

#include <stddef.h>

/* The caller makes sure of the room. */
struct emitter {
    uint8_t *at;
};

/* A host address: base + index * scale + offset. A scale of zero means no index. */
struct host_place {
    enum gpr base;
    int32_t offset;
    enum gpr index;
    unsigned scale;
};

enum { EMIT_IF_RCX_ZERO = 0xe3, EMIT_IF_CONDITION = 0x70, EMIT_ALWAYS = 0xeb };

void emit_bytes(struct emitter *emitter, const void *bytes, size_t size);
void emit_constant(struct emitter *emitter, enum gpr to, uint64_t value);

/* Of 1, 2, 4 or 8 bytes. A load zeroes the rest. A store of one byte must be from rax. */
void emit_load(struct emitter *emitter, enum gpr to, struct host_place from, unsigned size);
void emit_store(struct emitter *emitter, struct host_place to, enum gpr from, unsigned size);

/* Of 4 or 8 bytes. */
void emit_lea(struct emitter *emitter, enum gpr to, struct host_place place, unsigned size);
void emit_jump(struct emitter *emitter, struct host_place pointer);

void emit_prefetch(struct emitter *emitter, struct host_place place);

/* Makes rcx zero unless it is negative. */
void emit_sign_of_rcx(struct emitter *emitter);

/* A short jump forward, to where emit_land is given what this returns. */
uint8_t *emit_skip(struct emitter *emitter, uint8_t opcode);
void emit_land(const struct emitter *emitter, uint8_t *skip);

#endif
