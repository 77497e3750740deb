/* Gives the cores their turns. */
#include "simulator/timing/backend.h"
#include "simulator/timing/crew.h"
#include "simulator/timing/window.h"

#include <stdlib.h>
#include <string.h>

enum { EPOCH_CYCLES = 256 };

struct timing *timing_new(const struct machine *machine, struct memory *memory,
                          struct trace_port *port) {
    struct timing *timing = must_allocate(1, sizeof *timing);
    *timing = (struct timing){.machine = *machine,
                              .line_bits = (unsigned)__builtin_ctz(machine->line_size),
                              .memory = memory,
                              .port = port,
                              .advance = machine->rob ? window_advance : pipeline_advance,
                              .cores = apart_allocate(machine->cores, sizeof(struct tcore)),
                              .strides = must_allocate(TRACE_MOST_BLOCKS, sizeof(struct stride *)),
                              .leaves = 1};
    while (timing->leaves < machine->cores) {
        timing->leaves *= 2;
    }
    for (size_t kind = 0; kind < OP_KINDS; kind++) {
        timing->machine.latencies[kind] += !machine->latencies[kind];
    }
    memset(timing->turns, 0xff, sizeof timing->turns);
    memset(timing->threats, 0xff, sizeof timing->threats);
    caches_init(&timing->caches, &timing->machine);
    uint8_t *counters = timing->counters =
        apart_allocate(machine->cores, machine->predictor_entries + HOST_LINE);
    for (unsigned id = 0; id < machine->cores; id++) {
        struct tcore *core = &timing->cores[id];
        core->id = id;
        core->warp.scale = RATIO_ONE;
        core->ooo = machine->rob ? window_new(machine) : NULL;
        core->predictor.counters = counters + (size_t)id * (machine->predictor_entries + HOST_LINE);
        core->predictor.mask = machine->predictor_entries - 1;
    }
    return timing;
}

static void free_strides(struct timing *timing) {
    for (uint32_t id = 0; id < timing->stride_count; id++) {
        free(timing->strides[id]);
    }
    free(timing->strides);
}

void timing_free(struct timing *timing) {
    for (unsigned id = 0; id < timing->machine.cores; id++) {

        free(timing->cores[id].ooo);
    }
    free_strides(timing);
    caches_free(&timing->caches);
    free(timing->counters);
    free(timing->cores);
    free(timing);
}

struct timing *timing_view(struct timing *whole, struct post *post, unsigned lane) {
    struct timing *view = apart_allocate(1, sizeof *view);
    *view = *whole;
    view->caches = caches_view(&whole->caches, post, lane);
    view->strides = must_allocate(TRACE_MOST_BLOCKS, sizeof(struct stride *));
    view->stride_count = 0;
    return view;
}

void timing_free_view(struct timing *view) {
    free_strides(view);
    fabric_free(&view->caches.fabric);
    free(view);
}

static void enter(uint64_t *tournament, unsigned node, uint64_t turn) {
    for (; node; node /= 2) {
        tournament[node] = turn;
        turn = earlier(turn, tournament[node ^ 1]);
    }
}

static void set_turn(struct timing *timing, const struct tcore *core, uint64_t turn) {
    uint64_t notice =
        core->acting || turn == UINT64_MAX ? 0 : timing_turn(timing->machine.llc.latency, 0);
    enter(timing->turns, timing->leaves + core->id, turn);
    enter(timing->threats, timing->leaves + core->id, turn + notice);
}

static uint64_t first_threat(const struct timing *timing, unsigned core) {
    uint64_t turn = UINT64_MAX;
    for (unsigned node = timing->leaves + core; node > 1; node /= 2) {
        turn = earlier(turn, timing->threats[node ^ 1]);
    }
    return turn;
}

void timing_warm(struct timing *timing, unsigned core, uint64_t line, enum line_use use) {
    if (timing->backend) {
        timing->backend->warm(timing->backend, core, line, use);
    } else {
        caches_warm(&timing->caches, core, line, use);
    }
}

void timing_start(struct timing *timing, unsigned core, unsigned thread, uint64_t cycle) {
    struct tcore *tcore = &timing->cores[core];
    tcore->thread = thread;
    tcore->next = cycle > tcore->next ? cycle : tcore->next;
    tcore->window = (struct trace_window){0};
    tcore->block = NULL;
    tcore->fetched_line = UINT64_MAX;
    tcore->acting = false;
    tcore->zone = UINT32_MAX;
    tcore->burst_until = 0;
    if (timing->backend) {
        timing->backend->start(timing->backend, tcore);
    } else {
        set_turn(timing, tcore, timing_turn(tcore->next, core));
    }
}

static struct halt take_halt(struct timing *timing, struct tcore *core) {
    struct halt halt = core->halt;
    core->halt.kind = HALT_NONE;
    set_turn(timing, core, UINT64_MAX);
    return halt;
}

/* What has been issued is seen to first, so that no thread is left halfway through a call. */
static struct halt finish(struct timing *timing) {
    for (struct tcore *core = timing->cores; core < timing->cores + timing->machine.cores; core++) {
        if (core->halt.kind) {
            return take_halt(timing, core);
        }
    }
    return (struct halt){.kind = HALT_LENGTH, .cycle = timing->epoch_end};
}

uint64_t timing_progress(const struct timing *timing) {
    enum { MOST_FOR_EACH_USEFUL = 16 };
    uint64_t all = 0;
    uint64_t spun = 0;
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        all += timing->cores[id].counts.instructions;
        spun += timing->cores[id].counts.spun;
    }
    uint64_t least = all / MOST_FOR_EACH_USEFUL;
    return all > spun + least ? all - spun : least;
}

/* Returns where the epoch ends in which the first turn comes, in cycle `next`. A crew may have
 * taken the cores most of the way there. */
static uint64_t begin_epoch(struct timing *timing, uint64_t next, uint64_t until) {
    uint64_t *turns = &timing->turns[timing->leaves];
    uint64_t end = timing->crew ? crew_round(timing->crew, turns, next, until) : 0;
    for (unsigned id = 0; end && id < timing->machine.cores; id++) {
        set_turn(timing, &timing->cores[id], turns[id]);
    }
    return end ? end : (next / EPOCH_CYCLES + 1) * EPOCH_CYCLES;
}

struct halt timing_run(struct timing *timing, uint64_t until) {
    if (timing->backend) {
        return timing->backend->run(timing->backend, until);
    }
    for (;;) {
        uint64_t last = timing_turn(earlier(until, timing->epoch_end), 0);
        while (timing->turns[1] < last) {
            struct tcore *core = &timing->cores[timing->turns[1] % MACHINE_MOST_CORES];
            if (core->halt.kind) {
                return take_halt(timing, core);
            }

            set_turn(timing, core,
                     timing->advance(timing, core, earlier(last, first_threat(timing, core->id))));
        }
        uint64_t next = timing->turns[1] / MACHINE_MOST_CORES;
        if (until >= timing->epoch_end && timing_progress(timing) >= timing->goal &&
            (!timing->crew || crew_frontier(timing->crew) <= timing->epoch_end)) {
            return finish(timing);
        }
        if (until <= next) {
            return (struct halt){.kind = HALT_TIME, .cycle = until};
        }
        timing->epoch_end = begin_epoch(timing, next, until);
    }
}
