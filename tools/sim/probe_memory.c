#include "common/error.h"
#include "coordinator/region.h"
#include "tools/cli/host.h"
#include "tools/cli/stats.h"
#include "tools/sim/probe.h"

#include <cpuid.h>
#include <emmintrin.h>
#include <math.h>
#include <stdlib.h>

enum { LINE = 64, PAGE_LINES = 64, LARGEST = 128 << 20, PAGES = LARGEST / LINE / PAGE_LINES };
enum { MOST_CHAINS = 64, MOST_CYCLES = 100000, HOPS = 8192, MOST_FILLERS = 1024 };

struct line {
    struct line *next;
    char rest[LINE - sizeof(struct line *)];
};

/* One cycle through some lines, in no order that a prefetcher could follow, and places on it. */
struct maze {
    struct line *lines;
    size_t count;
    bool sparse; /* each is in a page of its own */
    struct line *at[MOST_CHAINS];
    size_t fillers;
    size_t streamed;
};

/* Bijective on any count: what falls outside it is scattered again. */
static size_t scatter(size_t index, size_t count) {
    unsigned bits = 64 - (unsigned)__builtin_clzll(count - 1);
    do {
        for (uint64_t round = 1; round <= 2; round++) {
            index = index * (region_mix(round) | 1) & ((UINT64_C(1) << bits) - 1);
            index ^= index >> (bits + 1) / 2;
        }
    } while (index >= count);
    return index;
}

/* Sparse lines go through all places in a page, so as to use all of a cache's sets. */
static struct line *line_at(const struct maze *maze, size_t step) {
    size_t index = scatter(step, maze->count);
    return &maze->lines[maze->sparse
                            ? index * PAGE_LINES + (index + index / PAGE_LINES) % PAGE_LINES
                            : index];
}

static void lay_out(struct maze *maze, size_t count, bool sparse) {
    maze->count = count;
    maze->sparse = sparse;
    struct line *line = line_at(maze, 0);
    for (size_t step = 1; step <= count; step++) {
        line = line->next = line_at(maze, step == count ? 0 : step);
    }
    for (size_t chain = 0; chain < MOST_CHAINS; chain++) {
        maze->at[chain] = line_at(maze, chain * count / MOST_CHAINS);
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

/* Two misses overlap only if all the fillers between them find a place. Each is of three bytes. */
#define CHASE_APART(name, filler)                                                                  \
    static void name(void *context, uint64_t count) {                                              \
        struct maze *maze = context;                                                               \
        uint64_t word = 0;                                                                         \
        for (; count; count--) {                                                                   \
            __asm__ volatile("mov (%0), %0; lea 1f(%%rip), %%rax; sub %1, %%rax; jmp *%%rax;"      \
                             ".rept 1024;" filler "; .endr; 1:"                                    \
                             : "+c"(maze->at[1 + count % 2])                                       \
                             : "r"(3 * maze->fillers), "S"(&word)                                  \
                             : "rax", "rdx", "memory", "cc");                                      \
        }                                                                                          \
    }

CHASE_APART(past_nops, "nopl (%%rax)")
CHASE_APART(past_waiters, "test %%rcx, %%rcx")
CHASE_APART(past_loads, "mov (%%rsi), %%rdx")
CHASE_APART(past_stores, "mov %%rax, (%%rsi)")

/* Word by word, as a program would, so that it is the prefetcher which runs ahead. */
static void stream(void *context, uint64_t count) {
    struct maze *maze = context;
    for (; count; count--) {
        const struct line *line = &maze->lines[maze->streamed++ & (maze->count - 1)];
        for (size_t at = 0; at < LINE; at += sizeof(uint64_t)) {
            __asm__ volatile("add (%0), %%rax"
                             :
                             : "r"((const char *)line + at)
                             : "rax", "cc", "memory");
        }
    }
}

/* A word of each line, out of order, so that each takes a miss of its own. */
static void gather(void *context, uint64_t count) {
    enum { STRIDE = 37 };
    const struct maze *maze = context;
    const struct line *lines = maze->lines;
    size_t mask = maze->count - 1;
#pragma GCC unroll 8
    for (size_t index = 0; index < count * STRIDE; index += STRIDE) {
        (void)*(struct line *const volatile *)&lines[index & mask].next;
    }
}

static unsigned bandwidth_of(double line_ns) {
    return probe_round(LINE * 1e3 / line_ns, 1, 10000000);
}

/* Of the largest power of two of bytes in `size`. */
static unsigned bandwidth_within(struct maze *maze, size_t size) {
    maze->count = (size_t)1 << (63 - __builtin_clzll(size / LINE));
    return bandwidth_of(probe_time(gather, maze, 2 * maze->count).median);
}

/* Lines were laid out in the order of the chase, so as many are warm as ever will be. */
static struct probe_times latency_ns(struct maze *maze, size_t size) {
    lay_out(maze, size / LINE, false);
    return probe_time(chase, maze, HOPS);
}

/* Likewise, just after they have all been used a few times. A slow chase alone would give the
 * neighbours time to put out even what fits. */
static struct probe_times settled_ns(struct maze *maze, size_t size) {
    enum { TRIALS = 9, PASSES = 2 };
    double times[TRIALS];
    double best = INFINITY;
    lay_out(maze, size / LINE, false);
    size_t hops = maze->count / MOST_CHAINS;
    for (int trial = 0; trial < TRIALS; trial++) {
        chase_all(maze, PASSES * hops);
        int64_t began_ns = host_now_ns();
        struct line *start = maze->at[0];
        chase(maze, hops);
        maze->at[0] = start;
        times[trial] = (double)(host_now_ns() - began_ns) / (double)hops;
        best = fmin(best, times[trial]);
    }
    return (struct probe_times){best, stats_median(times, TRIALS)};
}

/* What it adds to a chase that each of so many lines has its own page. */
static double spread_ns(struct maze *maze, size_t pages) {
    double dense_ns = latency_ns(maze, pages * LINE).best;
    lay_out(maze, pages, true);
    return probe_time(chase, maze, HOPS).best - dense_ns;
}

/* Counts go 16, 24, 32, 48 and so on. */
static size_t next_count(size_t count) {
    return count & (count - 1) ? count / 3 * 4 : count / 2 * 3;
}

/* The most pages, from `pages` on, for which spreading adds less than so much. It must fail twice
 * running, as once may be noise. */
static size_t reach_of(struct maze *maze, size_t pages, size_t most, double limit_ns) {
    for (int failures = 0; pages < most && failures < 2;) {
        failures = spread_ns(maze, next_count(pages)) < limit_ns ? 0 : failures + 1;
        pages = failures ? pages : next_count(pages);
    }
    return pages;
}

static bool is_virtual(void) {
    enum { HYPERVISOR_BIT = 31 };
    unsigned unused = 0;
    unsigned features = 0;
    __get_cpuid(1, &unused, &unused, &features, &unused);
    return features >> HYPERVISOR_BIT;
}

/* Where pages are large, or nothing is found, there is no TLB to model. */
static void find_tlb(struct maze *maze, struct machine *machine) {
    enum { FEWEST = 16, MOST_FIRST = 512, LEAST_HIT = 2, LEAST_WALK = 16 };
    double cycle_ns = 1e3 / machine->megahertz;
    size_t first = reach_of(maze, FEWEST, MOST_FIRST, LEAST_HIT * cycle_ns);
    double second_ns = fmin(spread_ns(maze, 3 * first), spread_ns(maze, 4 * first));
    size_t second = reach_of(maze, 4 * first, PAGES / 4, second_ns + LEAST_WALK * cycle_ns);
    if (first >= MOST_FIRST) {
        return;
    }
    /* Under a hypervisor, each page has an entry in its tables too. So few are all in the L2. */
    unsigned loads = is_virtual() ? 2 : 1;
    double walk_ns = fmin(spread_ns(maze, 2 * second), spread_ns(maze, 2 * second)) - second_ns;
    machine->tlb = (struct tlb_shape){
        .entries = (unsigned)first,
        .second_entries = (unsigned)second,
        .second_latency = probe_round(second_ns / cycle_ns, 0, MOST_CYCLES),
        .walk = probe_round(walk_ns / cycle_ns - loads * machine->l2.latency, 0, MOST_CYCLES),
        .walk_loads = loads};
}

/* For each of some lines that no cache has, in pages that the TLB has. */
static double flushed_ns(struct maze *maze, void (*run)(void *maze, uint64_t count),
                         size_t chains) {
    enum { TRIALS = 31 };
    double times[TRIALS];
    for (int trial = 0; trial < TRIALS; trial++) {
        for (size_t step = 0; step < maze->count; step++) {
            _mm_clflush(line_at(maze, step));
        }
        _mm_mfence();
        int64_t began_ns = host_now_ns();
        run(maze, maze->count / chains);
        times[trial] = (double)(host_now_ns() - began_ns) / (double)maze->count;
    }
    return stats_median(times, TRIALS);
}

/* By bisection: the most fillers with which a miss takes much less than it does alone. */
static unsigned find_room(struct maze *maze, void (*run)(void *maze, uint64_t count)) {
    enum { STEP = 8 };
    maze->fillers = 0;
    double overlapped_ns = probe_time(run, maze, HOPS / 16).median;
    unsigned low = 0;
    for (unsigned high = MOST_FILLERS; high - low > STEP;) {
        maze->fillers = (low + high) / 2;
        double each_ns = probe_time(run, maze, HOPS / 16).median;
        *(each_ns < 1.6 * overlapped_ns ? &low : &high) = (unsigned)maze->fillers;
    }
    return low + STEP;
}

/* A virtual machine is told of the whole socket's last level, and shares what it can reach. */
static size_t find_last_level(struct maze *maze, size_t inner, size_t most, double limit_ns) {
    size_t size = 4;
    while (size <= inner) {
        size *= 2;
    }
    while (2 * size <= most && 2 * size < LARGEST) {
        double each_ns = settled_ns(maze, 2 * size).median;
        if (each_ns >= limit_ns) {
            break;
        }
        size *= 2;
    }
    return size;
}

/* All over a large stretch of memory, where nearly each access walks the page tables too. */
static void probe_far(struct maze *maze, struct machine *machine, double dram_ns) {
    double cycles_in_ns = machine->megahertz / 1e3;
    double far_ns = latency_ns(maze, LARGEST).median;
    double each_ns = probe_time(chase_all, maze, HOPS / MOST_CHAINS).median / MOST_CHAINS;
    double line_ns = probe_time(stream, maze, 10 * HOPS).median;
    double walking = 1 - (double)machine->tlb.second_entries / PAGES;
    if (machine->tlb.entries) {
        /* The tables' upper levels miss too by now. A vast last level may hide that, though. */
        machine->tlb.walk = probe_round((far_ns - dram_ns) / walking * cycles_in_ns -
                                            machine->tlb.walk_loads * machine->l2.latency,
                                        machine->tlb.walk, MOST_CYCLES);
        machine->tlb.walk_interval = probe_round(each_ns / walking * cycles_in_ns, 0, MOST_CYCLES);
    }
    machine->rob = find_room(maze, past_nops);
    machine->scheduler = find_room(maze, past_waiters);
    machine->load_queue = find_room(maze, past_loads);
    machine->store_queue = find_room(maze, past_stores);
    machine->bandwidths[LEVEL_DRAM] = bandwidth_of(line_ns);
    machine->prefetch = machine->l2.size ? probe_round(dram_ns / line_ns, 1, 256) : 0;
}

void probe_memory(struct machine *machine) {
    /* Some first levels guess the way from high bits of the address, so those are kept alike. */
    enum { ALIGNMENT = 2 << 20, FLUSHED = 1024 };
    struct maze maze = {.lines = must_have(aligned_alloc(ALIGNMENT, LARGEST))};
    double cycles_in_ns = machine->megahertz / 1e3;
    size_t inner = machine->l2.size ? machine->l2.size : machine->l1d.size;
    double l1_ns = latency_ns(&maze, machine->l1d.size / 2).best;
    double l2_ns = latency_ns(&maze, 4 * (size_t)machine->l1d.size).best;
    machine->l2.latency = probe_round((l2_ns - l1_ns) * cycles_in_ns, 1, MOST_CYCLES);
    find_tlb(&maze, machine);
    double second_ns = machine->tlb.second_latency / cycles_in_ns;
    /* A cache that does not put out its oldest lines keeps some of what is only twice its size. */
    size_t beyond = (machine->llc.size >= 8 * inner ? 4 : 2) * inner;
    double llc_ns = settled_ns(&maze, beyond).best;
    machine->bandwidths[LEVEL_LLC] = bandwidth_within(&maze, beyond);
    machine->bandwidths[LEVEL_L2] = bandwidth_within(&maze, 4 * (size_t)machine->l1d.size);
    lay_out(&maze, FLUSHED, true);
    double dram_ns = flushed_ns(&maze, chase, 1) - second_ns;
    machine->misses =
        probe_round(dram_ns / flushed_ns(&maze, chase_all, MOST_CHAINS), 1, MOST_CHAINS);
    probe_far(&maze, machine, dram_ns + second_ns);

    /* Neighbours may have taken all of the last level for a while. */
    for (int again = 0; again < 3; again++) {
        llc_ns = fmin(llc_ns, settled_ns(&maze, beyond).best);
    }
    llc_ns -= second_ns;
    size_t size = find_last_level(&maze, inner, machine->llc.size, (llc_ns + dram_ns) / 2);
    machine->llc = (struct geometry){(unsigned)size, 16,
                                     probe_round((llc_ns - l1_ns) * cycles_in_ns, 1, MOST_CYCLES)};
    machine->l1d.latency = probe_round(l1_ns * cycles_in_ns - 1, 0, MOST_CYCLES);
    machine->dram_latency = probe_round((dram_ns - llc_ns) * cycles_in_ns, 0, MOST_CYCLES);
    free(maze.lines);
}
