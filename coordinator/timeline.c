#include "coordinator/timeline.h"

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
        const union timeline_word *word = &timeline->words[number % TIMELINE_WORDS];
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

/* Numbers wrap, so only one that is slightly ahead is trusted to be a later booking. */
static bool is_later(union timeline_word word, uint64_t number) {
    return word.number - (uint32_t)number - 1 < 16 * TIMELINE_WORDS && word.busy;
}

static union timeline_word word_at(const struct timeline *timeline, uint64_t number) {
    return (union timeline_word){
        __atomic_load_n(&timeline->words[number % TIMELINE_WORDS].whole, __ATOMIC_RELAXED)};
}

static uint32_t busy_in(union timeline_word word, uint64_t number) {
    return word.number == (uint32_t)number ? word.busy : 0;
}

/* Makes slots of one word busy. Fails only in a race, if the word is no longer as it was seen. */
static bool book(struct timeline *timeline, uint64_t number, union timeline_word seen,
                 uint32_t slots, bool racing) {
    uint64_t *place = &timeline->words[number % TIMELINE_WORDS].whole;
    union timeline_word booked = {.number = (uint32_t)number,
                                  .busy = busy_in(seen, number) | slots};
    if (!slots || is_later(seen, number)) {
        return true;
    }
    if (!racing) {
        *place = booked.whole;
        return true;
    }
    return __atomic_compare_exchange_n(place, &seen.whole, booked.whole, true, __ATOMIC_RELAXED,
                                       __ATOMIC_RELAXED);
}

void timeline_fill(struct timeline *timeline, uint64_t slot, uint64_t end, bool racing) {
    if (end > slot + SPAN_SLOTS) {
        slot = end - SPAN_SLOTS;
    }
    while (slot < end) {
        uint64_t number = slot / TIMELINE_WORD_SLOTS;
        uint64_t count = (end < next_word(slot) ? end : next_word(slot)) - slot;
        uint32_t slots = (uint32_t)(((UINT64_C(1) << count) - 1) << (slot % TIMELINE_WORD_SLOTS));
        slot += book(timeline, number, word_at(timeline, number), slots, racing) ? count : 0;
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
    timeline_fill(timeline, slot_of(from), slot_of(to), false);
}

/* The lowest of these bits, as far as `count` goes. It is left with how many more are wanted. */
static uint32_t lowest(uint32_t bits, uint64_t *count) {
    if (bits == UINT32_MAX && *count >= TIMELINE_WORD_SLOTS) {
        *count -= TIMELINE_WORD_SLOTS;
        return bits;
    }
    uint32_t rest = bits;
    for (; rest && *count; --*count) {
        rest &= rest - 1;
    }
    return bits ^ rest;
}

uint64_t timeline_take(struct timeline *timeline, uint64_t slot, uint64_t count, bool racing) {
    uint64_t first = UINT64_MAX;
    uint64_t unbooked = slot + SPAN_SLOTS;
    while (count) {
        uint64_t number = slot / TIMELINE_WORD_SLOTS;
        union timeline_word seen = word_at(timeline, number);
        uint64_t left = count;
        uint32_t taken =
            lowest(~busy_in(seen, number) & UINT32_MAX << slot % TIMELINE_WORD_SLOTS, &left);
        if (!book(timeline, number, seen, taken, racing)) {
            continue;
        }
        if (taken && first == UINT64_MAX) {
            first = number * TIMELINE_WORD_SLOTS + (uint64_t)__builtin_ctz(taken);
        }
        /* Of a long hold, the ring remembers only the end. */
        count = slot >= unbooked && left > SPAN_SLOTS ? SPAN_SLOTS : left;
        slot = next_word(slot) + left - count;
    }
    return first;
}

void timeline_reserve(struct timeline *timeline, vtime_t from, vtime_t length) {
    timeline_take(timeline, slot_of(from), slot_of(from + length) - slot_of(from), false);
}
