#include "simulator/simulation.h"

#include "simulator/timing/backend.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void explain(struct outcome *outcome, const struct memory *memory, const struct halt *halt) {
    struct instruction instruction;
    instruction_decode(&instruction, memory, halt->pc);
    const char *name = ZydisMnemonicGetString(instruction.decoded.mnemonic);
    char *text = outcome->reason;
    size_t size = sizeof outcome->reason;
    outcome->ending = ENDING_FAULT;
    if (halt->kind == HALT_ACCESS) {
        snprintf(text, size, "%s at %#" PRIx64 " touches %#" PRIx64 ", which is %s", name, halt->pc,
                 halt->address,
                 memory_rights(memory, halt->address) & RIGHTS_ALL ? "protected" : "missing");
    } else if (halt->kind == HALT_EXCEPTION) {
        snprintf(text, size, "%s at %#" PRIx64 " raises an exception", name, halt->pc);
    } else if (halt->pc == UINT64_MAX) {
        snprintf(text, size, "the program runs more code than can be translated");
    } else if (instruction.decoded.length) {
        snprintf(text, size, "%s at %#" PRIx64 " is not supported", name, halt->pc);
    } else {
        snprintf(text, size, "there is no instruction in read-only code at %#" PRIx64, halt->pc);
    }
}

static void run(struct kernel *kernel, struct outcome *outcome) {
    for (;;) {
        struct halt halt = timing_run(kernel->timing, kernel->deadline);
        if (halt.kind == HALT_BROKEN) {
            outcome->ending = ENDING_FAULT;
            return;
        }
        if (halt.kind == HALT_TIME && halt.cycle == TIMING_NEVER) {
            outcome->ending = ENDING_IDLE;
            return;
        }
        if (halt.kind == HALT_TIME && !memchr(kernel->busy, true, kernel->timing->machine.cores)) {
            outcome->quiet_cycles += halt.cycle - outcome->cycles;
        }
        outcome->cycles = halt.cycle;
        if (halt.kind == HALT_TIME) {
            kernel_expire(kernel);
        } else if (halt.kind == HALT_KERNEL) {
            kernel_serve(kernel, &halt);
        } else if (halt.kind == HALT_LENGTH) {
            return;
        } else {
            explain(outcome, kernel->image->memory, &halt);
            return;
        }
        if (kernel->exited) {
            outcome->ending = ENDING_IDLE;
            return;
        }
    }
}

static struct counts sum_counts(const struct timing *timing) {
    struct counts sum = {0};
    for (unsigned core = 0; core < timing->machine.cores; core++) {
        counts_add(&sum, &(struct counts){0}, &timing->cores[core].counts);
    }
    return sum;
}

static void tell_observer(struct timing *timing, bool begins) {
    if (timing->observer && timing->observer->account) {
        timing->observer->account(timing->observer, timing, begins);
    }
}

static void measure(struct kernel *kernel, const struct plan *plan, struct outcome *outcome) {
    struct timing *timing = kernel->timing;
    struct outcome before = {0};
    if (plan->warm_up) {
        timing->goal = plan->warm_up;
        run(kernel, outcome);
    }
    if (outcome->ending == ENDING_LENGTH) {
        before = *outcome;
        before.counts = sum_counts(timing);
        before.violations = timing->violations;
        tell_observer(timing, true);
        timing->goal = plan->length + (plan->warm_up ? timing_progress(timing) : 0);
        run(kernel, outcome);
    }
    tell_observer(timing, false);
    struct counts after = sum_counts(timing);
    counts_add(&outcome->counts, &before.counts, &after);
    outcome->cycles -= outcome->cycles < before.cycles ? outcome->cycles : before.cycles;
    outcome->quiet_cycles -= before.quiet_cycles;
    outcome->violations = timing->violations - before.violations;
}

static bool fits(const struct warmth *warmth, unsigned size) {
    return warmth->footprint && warmth->footprint <= size;
}

/* A last level that holds the program twice over behaves as any larger, and is quicker to set up.
 */
static struct machine trimmed(const struct plan *plan) {
    struct machine machine = *plan->machine;
    while (fits(&plan->warmth, machine.llc.size / 4) &&
           machine.llc.size / machine.llc.ways / machine.line_size > 1 &&
           machine.llc.size > 4 << 20) {
        machine.llc.size /= 2;
    }
    return machine;
}

static void warm(struct timing *timing, const struct warmth *warmth) {
    /* If the last level holds it all, only the cores' own caches need their lines. */
    size_t needed =
        4 * (size_t)timing->machine.cores *
        (timing->machine.l1d.size + timing->machine.l1i.size + timing->machine.l2.size) /
        WARM_LINE_SIZE;
    size_t first = timing->caches.holds_all && warmth->count > needed ? warmth->count - needed : 0;
    for (size_t index = first; index < warmth->count; index++) {
        const struct warm_line *used = &warmth->lines[index];
        for (uint64_t at = 0; at < WARM_LINE_SIZE; at += timing->machine.line_size) {
            timing_warm(timing, used->thread % timing->machine.cores,
                        (used->address + at) >> timing->line_bits, (enum line_use)used->use);
        }
    }
}

static void collect(const struct kernel *kernel, struct outcome *outcome) {
    const struct timing *timing = kernel->timing;
    struct image *image = kernel->image;
    partition_stop(kernel->partition);
    for (unsigned thread = 0; thread < image->thread_count; thread++) {
        image->threads[thread] = partition_registers(kernel->partition, thread, NULL, 0);
    }
    for (const struct tcore *core = timing->cores; core < timing->cores + timing->machine.cores;
         core++) {

        if (core->header) {
            image->threads[core->thread] =
                partition_registers(kernel->partition, core->thread, core->header, core->done);
        }
    }
    outcome->losses = kernel->losses;
    memcpy(outcome->unmodelled, kernel->unmodelled, sizeof outcome->unmodelled);
}

bool simulate(struct image *image, const struct plan *plan, struct outcome *outcome,
              struct error *error) {
    struct memory *memory = image->memory;
    struct library *library = library_new((struct subject){memory, plan->observer, NULL}, error);
    if (!library) {
        return false;
    }
    *outcome = (struct outcome){.bytes = plan->settings.mode == MODE_OPTIMISTIC ? memory->truth
                                                                                : memory->guess};
    struct partition *partition =
        partition_new(library, image->threads, image->thread_count, plan->settings);
    struct machine machine = trimmed(plan);
    struct timing *timing = timing_new(&machine, memory, partition_port(partition));
    timing->observer = plan->observer;
    timing->advance = plan->advance ? plan->advance : timing->advance;
    timing->witness = plan->witness;
    timing->backend = plan->backend;
    timing->caches.holds_all = !machine.directory_only && fits(&plan->warmth, machine.llc.size);
    if (plan->backend) {
        plan->backend->begin(plan->backend, timing);
    }
    warm(timing, &plan->warmth);
    struct kernel kernel = {
        .timing = timing, .partition = partition, .image = image, .bytes = outcome->bytes};
    timing->crew = plan->parallel.lanes ? crew_new(timing, plan->parallel, error) : NULL;
    bool sound = timing->crew || !plan->parallel.lanes;
    kernel.whole = plan->whole;
    kernel_begin(&kernel);
    if (sound) {
        measure(&kernel, plan, outcome);
        outcome->parallel = crew_totals(timing->crew);
        sound = !plan->backend || plan->backend->end(plan->backend, error);
    }
    if (sound) {
        collect(&kernel, outcome);
    }
    if (plan->advance) {
        kernel_suspend(&kernel);
    }
    kernel_free(&kernel);
    crew_free(timing->crew);
    timing_free(timing);
    partition_free(partition);
    library_free(library);
    return sound;
}
