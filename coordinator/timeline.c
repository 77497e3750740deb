#include "coordinator/timeline.h"

#include <stdbool.h>

enum { SPAN_SLOTS = TIMELINE_WORD_SLOTS * TIMELINE_WORDS };

/* Nearest, so that a short hold covers the right number of slots on average. */
static uint64_t slot_of(vtime_t time) {
    return (uint64_t)(time + TIMELINE_SLOT_NS / 2) / TIMELINE_SLOT_NS;
}

static uint64_t next_word(uint64_t slot) { return (slot | (TIMELINE_WORD_SLOTS - 1)) + 1; }

static uint64_t find(const struct timeline *timeline, uint64_t slot, uint64_t end, bool busy) {
    uint64_t stop = end < slot + SPAN_SLOTS ? end : slot + SPAN_SLOTS;
    for (; slot < stop; slot = next_word(slot)) {
        uint64_t number = slot / TIMELINE_WORD_SLOTS;
        const struct timeline_word *word = &timeline->words[number % TIMELINE_WORDS];
        uint32_t bits = word->number == (uint32_t)number ? word->busy : 0;
        bits = (busy ? bits : ~bits) >> (slot % TIMELINE_WORD_SLOTS);
        if (bits) {
            slot += (uint64_t)__builtin_ctz(bits);
            return slot < end ? slot : end;
        }
    }
    return end;
}

static uint64_t find_free(const struct timeline *timeline, uint64_t slot) {
    return find(timeline, slot, slot + SPAN_SLOTS, false);
}

static void fill(struct timeline *timeline, uint64_t slot, uint64_t end) {
    if (end > slot + SPAN_SLOTS) {
        slot = end - SPAN_SLOTS;
    }
    for (; slot < end; slot = next_word(slot)) {
        uint64_t number = slot / TIMELINE_WORD_SLOTS;
        struct timeline_word *word = &timeline->words[number % TIMELINE_WORDS];
        if (word->number != (uint32_t)number) {
            /* Numbers wrap, so only one that is slightly ahead is trusted to be a later booking. */
            if (word->number - (uint32_t)number <= 16 * TIMELINE_WORDS && word->busy) {
                continue;
            }
            *word = (struct timeline_word){.number = (uint32_t)number};
        }
        uint64_t slots = (end < next_word(slot) ? end : next_word(slot)) - slot;
        word->busy |= (uint32_t)(((UINT64_C(1) << slots) - 1) << (slot % TIMELINE_WORD_SLOTS));
    }
}

static vtime_t time_of(uint64_t slot, vtime_t from) {
    return slot == slot_of(from) ? from : (vtime_t)slot * TIMELINE_SLOT_NS;
}

vtime_t timeline_next_free(const struct timeline *timeline, vtime_t from) {
    return time_of(find_free(timeline, slot_of(from)), from);
}

vtime_t timeline_next_busy(const struct timeline *timeline, vtime_t from, vtime_t to) {
    uint64_t slot = find(timeline, slot_of(from), slot_of(to), true);
    return slot == slot_of(to) ? to : time_of(slot, from);
}

void timeline_mark(struct timeline *timeline, vtime_t from, vtime_t to) {
    fill(timeline, slot_of(from), slot_of(to));
}

void timeline_reserve(struct timeline *timeline, vtime_t from, vtime_t length) {
    uint64_t slot = slot_of(from);
    uint64_t left = slot_of(from + length) - slot;
    while (left) {
        slot = find_free(timeline, slot);
        uint64_t end = find(timeline, slot + 1, slot + left, true);
        fill(timeline, slot, end);
        left -= end - slot;
        slot = end;
    }
}
