#include "simulator/timing/epoch.h"

/* Below the least, lanes spend their time on meeting. Above the most, little more is gained. */
enum { LEAST_CHOSEN = 128, MOST_CHOSEN = 4096 };

enum { CYCLES_FOR_EACH_IN_DOUBT = 25 };

/* In cycles of all running cores. */
enum { LEAST_HISTORY = 1 << 17, MOST_HISTORY = 1 << 21 };

void epoch_note(struct epoch_history *history, uint64_t cycles, const uint64_t *gaps) {
    unsigned fading = history->cycles > MOST_HISTORY;
    history->cycles = (history->cycles >> fading) + cycles;
    for (size_t bits = 0; bits < CACHES_GAPS; bits++) {
        history->gaps[bits] = (history->gaps[bits] >> fading) + gaps[bits];
    }
}

uint64_t epoch_doubt(const uint64_t *gaps, uint64_t epoch) {
    uint64_t calls = gaps[0];
    for (size_t bits = 1; bits < CACHES_GAPS && UINT64_C(1) << (bits - 1) < epoch; bits++) {
        calls += gaps[bits];
    }
    return calls * epoch;
}

uint64_t epoch_allowance(uint64_t cycles) { return cycles / CYCLES_FOR_EACH_IN_DOUBT; }

uint64_t epoch_choose(const struct epoch_history *history) {
    for (uint64_t epoch = MOST_CHOSEN; history->cycles >= LEAST_HISTORY && epoch >= LEAST_CHOSEN;
         epoch /= 2) {
        if (epoch_doubt(history->gaps, epoch) <= epoch_allowance(history->cycles)) {
            return epoch;
        }
    }
    return 0;
}
