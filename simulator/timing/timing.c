/* Gives the cores their turns. */
#include "simulator/timing/timing.h"

#include <stdlib.h>
#include <string.h>

static uint64_t earlier(uint64_t a, uint64_t b) { return a < b ? a : b; }

struct timing *timing_new(const struct machine *machine, struct memory *memory,
                          struct trace_port *port) {
    struct timing *timing = must_allocate(1, sizeof *timing);
    *timing = (struct timing){.machine = *machine,
                              .line_bits = (unsigned)__builtin_ctz(machine->line_size),
                              .memory = memory,
                              .port = port,
                              .cores = must_allocate(machine->cores, sizeof(struct tcore)),
                              .leaves = 1};
    while (timing->leaves < machine->cores) {
        timing->leaves *= 2;
    }
    for (size_t kind = 0; kind < OP_KINDS; kind++) {
        timing->machine.latencies[kind] += !machine->latencies[kind];
    }
    memset(timing->turns, 0xff, sizeof timing->turns);
    caches_init(&timing->caches, &timing->machine);
    for (unsigned id = 0; id < machine->cores; id++) {
        struct tcore *core = &timing->cores[id];
        core->id = id;
        core->predictor.counters = must_allocate(machine->predictor_entries, 1);
        core->predictor.mask = machine->predictor_entries - 1;
    }
    return timing;
}

void timing_free(struct timing *timing) {
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        free(timing->cores[id].predictor.counters);
    }
    caches_free(&timing->caches);
    free(timing->cores);
    free(timing);
}

static void set_turn(struct timing *timing, unsigned core, uint64_t turn) {
    for (unsigned node = timing->leaves + core; node; node /= 2) {
        timing->turns[node] = turn;
        turn = earlier(turn, timing->turns[node ^ 1]);
    }
}

static uint64_t first_rival(const struct timing *timing, unsigned core) {
    uint64_t turn = UINT64_MAX;
    for (unsigned node = timing->leaves + core; node > 1; node /= 2) {
        turn = earlier(turn, timing->turns[node ^ 1]);
    }
    return turn;
}

void timing_start(struct timing *timing, unsigned core, unsigned thread, uint64_t cycle) {
    struct tcore *tcore = &timing->cores[core];
    tcore->thread = thread;
    tcore->next = cycle > tcore->next ? cycle : tcore->next;
    tcore->window = (struct trace_window){0};
    tcore->block = NULL;
    tcore->fetched_line = UINT64_MAX;
    set_turn(timing, core, timing_turn(tcore->next, core));
}

struct halt timing_run(struct timing *timing, uint64_t length, uint64_t until) {
    uint64_t last = timing_turn(until, 0);
    timing->length = length;
    while (timing->turns[1] < last) {
        struct tcore *core = &timing->cores[timing->turns[1] % MACHINE_MOST_CORES];
        struct halt halt = core->halt;
        if (halt.kind) {
            core->halt.kind = HALT_NONE;
            if (halt.kind == HALT_KERNEL) {
                set_turn(timing, core->id, UINT64_MAX);
            }
            return halt;
        }
        set_turn(timing, core->id,
                 pipeline_advance(timing, core, earlier(last, first_rival(timing, core->id))));
    }
    return (struct halt){.kind = HALT_TIME, .cycle = until};
}
