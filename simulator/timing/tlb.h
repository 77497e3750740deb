/* An out-of-order core's two levels of data TLB. docs/timing.md is the specification. */
#ifndef SIMULATOR_TIMING_TLB_H
#define SIMULATOR_TIMING_TLB_H

#include "simulator/machine.h"
#include "simulator/timing/gate.h"

enum { TLB_WAYS = 4, TLB_PAGE_BITS = 12 };

struct tlb_entry {
    uint64_t page; /* as tlb_page gives it, which is never zero */
    uint64_t ready;
};

struct tlb {
    struct tlb_shape shape;
    struct tlb_entry *first; /* each set has the most recently used way in front */
    struct tlb_entry *second;
    struct gate walker;
};

/* It keeps its entries in so many zeroed words of the caller's. */
size_t tlb_words(struct tlb_shape shape);
void tlb_init(struct tlb *tlb, struct tlb_shape shape, void *words);

/* The golden ratio spreads any run of pages evenly over any number of sets. */
static inline struct tlb_entry *tlb_set(struct tlb_entry *level, unsigned entries, uint64_t page) {
    uint64_t place = page * UINT64_C(0x9e3779b97f4a7c15) >> 32;
    return &level[(place * (entries / TLB_WAYS) >> 32) * TLB_WAYS];
}

struct tlb_answer {
    uint64_t done;
    bool walks; /* the loads from page tables are yet to come */
};

struct tlb_answer tlb_search(struct tlb *tlb, uint64_t page, uint64_t cycle);

static inline uint64_t tlb_page(uint64_t address) { return (address >> TLB_PAGE_BITS) + 1; }

/* For an address that is known in `cycle`. */
static inline struct tlb_answer tlb_translate(struct tlb *tlb, uint64_t page, uint64_t cycle) {
    const struct tlb_entry *entry = tlb_set(tlb->first, tlb->shape.entries, page);
    return entry->page == page
               ? (struct tlb_answer){entry->ready > cycle ? entry->ready : cycle, false}
               : tlb_search(tlb, page, cycle);
}

/* The line that one load of the page's walk is from. It is beyond any program's, and too far from
 * the next to look like a stream. */
static inline uint64_t tlb_table_line(uint64_t page, unsigned load, unsigned line_size) {
    enum { BEYOND_BITS = 50, TABLES_APART = 7 };
    return ((uint64_t)(load + 1) << BEYOND_BITS) +
           page * sizeof(uint64_t) / line_size * TABLES_APART;
}

/* The walk that the page has just begun is over only in this cycle. */
void tlb_settle(struct tlb *tlb, uint64_t page, uint64_t cycle);

#endif
