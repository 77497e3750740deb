#include "coordinator/region.h"
#include "tools/cli/host.h"
#include "tools/cli/stats.h"
#include "tools/sim/probe.h"

enum { PAIRS = 101, SHORTEST = 8, MOST_CYCLES = 10000 };

/* Two branches with some rounds of a loop between them. Each tests bits of a number that never
 * comes again. */
struct course {
    uint64_t drawn;
    uint64_t first; /* the bits that each tests */
    uint64_t second;
    uint64_t between;
};

static void run_course(void *context, uint64_t count) {
    struct course *course = context;
    uint64_t drawn = course->drawn;
    uint64_t first = course->first;
    uint64_t second = course->second;
    uint64_t between = course->between;
    /* Drawn a round ahead, so that a branch does not wait for its number. */
    for (uint64_t next = 0; count; count--) {
        uint64_t number = next;
        uint64_t left = between;
        next = region_mix(++drawn);
        __asm__ volatile("test %2, %1; jz 1f; nop; 1: dec %0; jnz 1b; test %3, %1; jz 2f; nop; 2:"
                         : "+&r"(left)
                         : "r"(number), "r"(first), "r"(second), "r"(next)
                         : "cc");
    }
    course->drawn = drawn;
}

/* What it adds that the second branch is random, where it could have been as the first was. */
static double surprise_ns(uint64_t first, uint64_t between) {
    enum { INSTRUCTIONS = 400000 };
    struct course courses[] = {{0, first, first, between}, {0, first, 2, between}};
    uint64_t rounds = INSTRUCTIONS / (between + SHORTEST);
    double added[PAIRS];
    /* Side by side, so that a spell of noise is in both. */
    for (int pair = 0; pair < PAIRS; pair++) {
        int64_t began_ns = host_now_ns();
        run_course(&courses[0], rounds);
        int64_t middle_ns = host_now_ns();
        run_course(&courses[1], rounds);
        added[pair] = (double)(host_now_ns() - 2 * middle_ns + began_ns) / (double)rounds;
    }
    return stats_median(added, PAIRS);
}

void probe_branches(struct machine *machine) {
    /* Half of the random outcomes are mispredicted. */
    double penalty_ns = 2 * surprise_ns(0, 1);
    /* The model gives the test and the branch a cycle each before that. */
    machine->misprediction = probe_round(penalty_ns * machine->megahertz / 1e3 - 2, 1, MOST_CYCLES);
    machine->history = SHORTEST;
    for (unsigned between = 2 * SHORTEST; between <= MACHINE_MOST_HISTORY; between *= 2) {
        /* If it saves even half of what it could, it sees so far. */
        if (surprise_ns(1, between) > penalty_ns / 4) {
            machine->history = between + between / 2;
        }
    }
}
