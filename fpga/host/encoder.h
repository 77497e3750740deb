/* Turns one core's trace into the engine's entries, ahead of what the engine has committed.
 *
 * Most instructions are one entry. Any other is cut into pieces that each name at most a word
 * within a line, in the order of the rules: probe every line, check every word, then touch and
 * write. */
#ifndef FPGA_HOST_ENCODER_H
#define FPGA_HOST_ENCODER_H

#include "fpga/host/wire.h"
#include "simulator/timing/timing.h"

/* An instruction in the trace. */
struct place {
    uint64_t *header;
    uint64_t *accesses; /* its first */
    uint64_t pc;
    uint32_t index; /* in its block */
};

/* An entry, and what the host must remember of it. */
struct piece {
    struct trace_entry entry;
    struct place place;
    const uint64_t *access; /* in the trace; null if it has none */
};

/* Enough for the longest queue and the longest instruction. */
enum { ENCODER_PIECES = 2048 };

struct encoder {
    struct timing *timing;
    struct tcore *core;
    uint8_t (*hints)[2]; /* by block and direction: its wrong path's lines plus one, once known */
    struct place place;  /* the next */
    uint64_t *end;       /* of the window */
    uint64_t engine_pc;
    uint32_t zone;
    bool waits; /* there is nothing more until the window is committed, or the thread resumed */
    uint64_t made;
    struct piece pieces[ENCODER_PIECES];
};

static inline struct piece *encoder_piece(struct encoder *encoder, uint64_t number) {
    return &encoder->pieces[number % ENCODER_PIECES];
}

static inline const struct block *place_block(const struct timing *timing, struct place place) {
    return timing->port->blocks[header_at(place.header).id];
}

static inline const struct op *place_op(const struct timing *timing, struct place place) {
    return &place_block(timing, place)->ops[place.index];
}

/* For a thread that the core is given, and then for each window that is committed. */
void encoder_start(struct encoder *encoder);
void encoder_fetch(struct encoder *encoder);

/* Until it has made so many, or waits. */
void encoder_fill(struct encoder *encoder, uint64_t wanted);

/* Drops the pieces from `number` on, and goes back to that one's instruction. */
void encoder_rewind(struct encoder *encoder, uint64_t number, uint64_t *end);

#endif
