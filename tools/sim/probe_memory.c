#include "common/error.h"
#include "coordinator/region.h"
#include "tools/cli/calibrate.h"
#include "tools/sim/probe.h"

#include <math.h>
#include <stdlib.h>

enum { LINE = 64, LARGEST = 128 << 20, MOST_CHAINS = 32, MOST_CYCLES = 100000, HOPS = 20000 };

struct line {
    struct line *next;
    char rest[LINE - sizeof(struct line *)];
};

/* One cycle through some lines, in no order that a prefetcher could follow, and places on it. */
struct maze {
    struct line *lines;
    size_t count;
    struct line *at[MOST_CHAINS];
    size_t chains;
    size_t fillers;
    size_t streamed;
};

/* Bijective on a power of two. */
static size_t scatter(size_t index, size_t count) {
    unsigned half = (unsigned)__builtin_ctzll(count) / 2;
    for (uint64_t round = 1; round <= 2; round++) {
        index = index * (region_mix(round) | 1) & (count - 1);
        index ^= index >> half;
    }
    return index;
}

static void lay_out(struct maze *maze, size_t size) {
    for (maze->count = 4; 2 * maze->count * LINE <= size;) {
        maze->count *= 2;
    }
    for (size_t index = 0; index < maze->count; index++) {
        maze->lines[scatter(index, maze->count)].next =
            &maze->lines[scatter((index + 1) % maze->count, maze->count)];
    }
    for (size_t chain = 0; chain < MOST_CHAINS; chain++) {
        maze->at[chain] = &maze->lines[scatter(chain * maze->count / MOST_CHAINS, maze->count)];
    }
}

static void chase(void *context, uint64_t count) {
    struct maze *maze = context;
    struct line *at = maze->at[0];
    while (count--) {
        at = *(struct line *volatile *)&at->next;
    }
    maze->at[0] = at;
}

static void chase_all(void *context, uint64_t count) {
    struct maze *maze = context;
    while (count--) {
        for (size_t chain = 0; chain < MOST_CHAINS; chain++) {
            maze->at[chain] = *(struct line *volatile *)&maze->at[chain]->next;
        }
    }
}

/* Two misses overlap only if both fit in the reorder buffer, with the NOPs between them. */
static void chase_apart(void *context, uint64_t count) {
    struct maze *maze = context;
    for (; count; count--) {
        struct line **at = &maze->at[1 + count % 2];
        __asm__ volatile("mov (%0), %0; lea 1f(%%rip), %%rax; sub %1, %%rax; jmp *%%rax; .rept "
                         "1024; nop; .endr; 1:"
                         : "+r"(*at)
                         : "r"(maze->fillers)
                         : "rax", "memory", "cc");
    }
}

static void stream(void *context, uint64_t count) {
    struct maze *maze = context;
    for (; count; count--) {
        (void)*(struct line *volatile *)&maze->lines[maze->streamed++ & (maze->count - 1)].next;
    }
}

static double latency_ns(struct maze *maze, size_t size) {
    lay_out(maze, size);
    return probe_time(chase, maze, HOPS);
}

static unsigned find_rob(struct maze *maze, double miss_ns) {
    enum { STEP = 32, MOST = 1024 };
    for (maze->fillers = STEP; maze->fillers < MOST; maze->fillers += STEP) {
        if (probe_time(chase_apart, maze, HOPS / 40) > 0.9 * miss_ns) {
            break;
        }
    }
    return (unsigned)maze->fillers;
}

void probe_memory(struct machine *machine) {
    /* Some first levels guess the way from high bits of the address, so those are kept alike. */
    enum { ALIGNMENT = 2 << 20 };
    struct maze maze = {.lines = must_have(aligned_alloc(ALIGNMENT, LARGEST))};
    double cycles_in_ns = machine->megahertz / 1e3;
    size_t inner = machine->l2.size ? machine->l2.size : machine->l1d.size;
    double l1_ns = latency_ns(&maze, machine->l1d.size / 2);
    double l2_ns = latency_ns(&maze, inner / 2);
    double llc_ns = latency_ns(&maze, 2 * inner);
    double dram_ns = latency_ns(&maze, LARGEST);

    double overlapped = dram_ns * MOST_CHAINS / probe_time(chase_all, &maze, HOPS / MOST_CHAINS);
    double line_ns = probe_time(stream, &maze, 10 * HOPS);
    machine->misses = probe_round(overlapped, 1, MOST_CHAINS);
    machine->rob = find_rob(&maze, dram_ns);
    machine->dram_interval = probe_round(line_ns * cycles_in_ns, 1, MOST_CYCLES);
    machine->prefetch = machine->l2.size ? probe_round(dram_ns / line_ns, 1, 256) : 0;

    /* A virtual machine is told of the whole socket's, and shares what it can reach. */
    size_t size = 4;
    while (2 * size <= 2 * inner) {
        size *= 2;
    }
    while (2 * size <= machine->llc.size && 2 * size < LARGEST &&
           latency_ns(&maze, 2 * size) < (llc_ns + dram_ns) / 2) {
        size *= 2;
    }
    machine->llc = (struct geometry){(unsigned)size, 16,
                                     probe_round((llc_ns - l1_ns) * cycles_in_ns, 1, MOST_CYCLES)};
    machine->l1d.latency = probe_round(l1_ns * cycles_in_ns - 1, 0, MOST_CYCLES);
    machine->l2.latency = probe_round((l2_ns - l1_ns) * cycles_in_ns, 1, MOST_CYCLES);
    machine->dram_latency = probe_round((dram_ns - llc_ns) * cycles_in_ns, 0, MOST_CYCLES);
    free(maze.lines);

    struct calibration calibration;
    /* A hand-off is two requests: the writer's, and the reader's. */
    if (calibrate(&calibration)) {
        machine->remote_latency = probe_round(
            ((double)calibration.costs.line_ns / 2 - llc_ns) * cycles_in_ns, 0, MOST_CYCLES);
    }
}
