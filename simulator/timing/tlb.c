#include "simulator/timing/tlb.h"

size_t tlb_words(struct tlb_shape shape) {
    return ((size_t)shape.entries + shape.second_entries) * sizeof(struct tlb_entry) /
           sizeof(uint64_t);
}

void tlb_init(struct tlb *tlb, struct tlb_shape shape, void *words) {
    struct tlb_entry *entries = words;
    *tlb = (struct tlb){
        shape, entries, entries + shape.entries, {.count = 1, .cycles = shape.walk_interval}};
}

static uint64_t later(uint64_t a, uint64_t b) { return a > b ? a : b; }

/* Brings the page's way to the front of its set, or failing that the oldest. */
static struct tlb_entry *use(struct tlb_entry *level, unsigned entries, uint64_t page) {
    struct tlb_entry *set = tlb_set(level, entries, page);
    struct tlb_entry moved = set[0];
    for (unsigned way = 1; way < TLB_WAYS && moved.page != page; way++) {
        struct tlb_entry next = set[way];
        set[way] = moved;
        moved = next;
    }
    set[0] = moved;
    return set;
}

static bool is_near(const struct tlb *tlb, uint64_t page) {
    const struct tlb_entry *set = tlb_set(tlb->first, tlb->shape.entries, page);
    bool found = false;
    for (unsigned way = 0; way < TLB_WAYS; way++) {
        found |= set[way].page == page;
    }
    return found;
}

void tlb_settle(struct tlb *tlb, uint64_t page, uint64_t cycle) {
    *tlb_set(tlb->first, tlb->shape.entries, page) = (struct tlb_entry){page, cycle};
    if (tlb->shape.second_entries) {
        *tlb_set(tlb->second, tlb->shape.second_entries, page) = (struct tlb_entry){page, cycle};
    }
}

struct tlb_answer tlb_search(struct tlb *tlb, uint64_t page, uint64_t cycle) {
    struct tlb_entry *first = use(tlb->first, tlb->shape.entries, page);
    if (first->page == page) {
        return (struct tlb_answer){later(cycle, first->ready), false};
    }
    const struct tlb_entry *outer =
        tlb->shape.second_entries ? use(tlb->second, tlb->shape.second_entries, page) : first;
    /* Live-points do not warm a TLB, so a page that finds an empty way is taken to have been in it.
     * The walk for a page's neighbour has just brought in all that its own needs. */
    bool walks =
        outer->page != page && outer->page && !is_near(tlb, page - 1) && !is_near(tlb, page + 1);
    cycle += first->page ? tlb->shape.second_latency : 0;
    cycle = walks                 ? gate_pass(&tlb->walker, cycle) + tlb->shape.walk
            : outer->page == page ? later(cycle, outer->ready)
                                  : cycle;
    tlb_settle(tlb, page, cycle);
    return (struct tlb_answer){cycle, walks};
}
