#include "simulator/simulation.h"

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
                 halt->address, memory_rights(memory, halt->address) ? "protected" : "missing");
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

static void run(struct kernel *kernel, uint64_t length, struct outcome *outcome) {
    for (;;) {
        struct halt halt = timing_run(kernel->timing, length, kernel->deadline);
        if (halt.kind == HALT_TIME && halt.cycle == TIMING_NEVER) {
            outcome->ending = ENDING_IDLE;
            return;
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

static void add_counts(struct counts *sum, const struct counts *counts) {
    uint64_t sums[sizeof *sum / sizeof(uint64_t)];
    uint64_t parts[COUNT_OF(sums)];
    memcpy(sums, sum, sizeof sums);
    memcpy(parts, counts, sizeof parts);
    for (size_t index = 0; index < COUNT_OF(sums); index++) {
        sums[index] += parts[index];
    }
    memcpy(sum, sums, sizeof sums);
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
        add_counts(&outcome->counts, &core->counts);
        if (core->header) {
            image->threads[core->thread] =
                partition_registers(kernel->partition, core->thread, core->header, core->done);
        }
    }
    outcome->violations = timing->violations;
    memcpy(outcome->unmodelled, kernel->unmodelled, sizeof outcome->unmodelled);
}

bool simulate(struct image *image, const struct machine *machine,
              struct partition_settings settings, uint64_t length, struct outcome *outcome,
              struct error *error) {
    struct memory *memory = image->memory;
    struct library *library = library_new(memory, error);
    if (!library) {
        return false;
    }
    *outcome =
        (struct outcome){.bytes = settings.mode == MODE_OPTIMISTIC ? memory->truth : memory->guess};
    struct partition *partition =
        partition_new(library, image->threads, image->thread_count, settings);
    struct kernel kernel = {.timing = timing_new(machine, memory, partition_port(partition)),
                            .partition = partition,
                            .image = image,
                            .bytes = outcome->bytes};
    kernel_begin(&kernel);
    run(&kernel, length, outcome);
    collect(&kernel, outcome);
    kernel_free(&kernel);
    timing_free(kernel.timing);
    partition_free(partition);
    library_free(library);
    return true;
}
