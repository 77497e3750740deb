/* Simulates a running program from the middle, and prints counts and times as JSON.
 *
 *     simulate optimistic|timing-directed|functional-only|out-of-order|detailed
 *              INSTRUCTIONS CPU_MS PROGRAM [ARG]...
 *
 * With no CPU_MS to wait for, it starts where the program raises SIGWINCH. */
#include "tests/simulator/tracee.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <time.h>

enum { CORES = 4 };

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* Counts the instructions in one window. Returns false if the thread has stopped. */
static bool count_window(const struct library *library, struct trace_window window,
                         uint64_t *count) {
    bool goes_on = true;
    while (window.at < window.end) {
        const struct translation *translation =
            library_translation(library, header_at(window.at).id);

        *count += header_at(window.at).executed;
        goes_on = header_at(window.at).executed == translation->block.count &&
                  !(translation->slow && translation->slow->treatment >= TREAT_KERNEL);
        window.at += library_block_words(library, window.at);
    }
    return goes_on;
}

/* With traces and checkpoints, but nothing to time them. Each thread runs to its next system call.
 */
static uint64_t run_ahead(struct image *image, uint64_t length) {
    struct error error;
    struct library *library =
        must_have(library_new((struct subject){.memory = image->memory}, &error));
    struct partition *partition =
        partition_new(library, image->threads, image->thread_count, (struct partition_settings){0});
    struct trace_port *port = partition_port(partition);
    uint64_t count = 0;
    for (unsigned thread = 0; thread < image->thread_count; thread++) {
        while (count < length && count_window(library, port->fetch(port, thread), &count)) {
        }
    }
    partition_free(partition);
    library_free(library);
    return count;
}

/* With every part of the model that `host` may use. */
static struct machine detailed(void) {
    struct machine machine = machine_nehalem(CORES);
    machine.scheduler = 64;
    machine.history = 384;
    machine.fusion = machine.move_elimination = machine.memory_renaming = 1;
    machine.atomic_overlap = 1;
    machine.call_interval = 2;
    machine.divide_interval = 4;
    machine.tenure = machine.atomic_tenure = 20;
    machine.tlb = (struct tlb_shape){64, 512, 7, 30, 10, 1};
    for (size_t kind = 0; kind < PORTS; kind++) {
        machine.ports[kind] = kind == PORT_ALU ? 3 : 2;
    }
    for (size_t level = 0; level < LEVELS; level++) {
        machine.bandwidths[level] = 40000 >> level;
    }
    return machine;
}

int main(int argc, char **argv) {
    if (argc < 5) {
        return STATUS_USAGE;
    }
    uint64_t length = strtoull(argv[2], NULL, 10);
    int64_t cpu_ms = strtol(argv[3], NULL, 10);
    const char *const *words = (const char *const *)argv + 4;
    struct tracee tracee = cpu_ms ? tracee_interrupt(words, cpu_ms) : tracee_start(words);
    if (!cpu_ms) {
        ptrace(PTRACE_CONT, tracee.threads[0], NULL, NULL);
        waitpid(tracee.threads[0], NULL, 0);
    }
    struct simulated simulated = {0};
    tracee_capture(&tracee, &simulated.image);
    tracee_end(&tracee);
    double began = now();
    if (strcmp(argv[1], "functional-only") == 0) {
        simulated.outcome.counts.instructions = run_ahead(&simulated.image, length);
    } else if (strcmp(argv[1], "out-of-order") == 0 || strcmp(argv[1], "detailed") == 0) {
        struct machine machine = *argv[1] == 'd' ? detailed() : machine_nehalem(CORES);
        struct error error;
        if (!simulate(&simulated.image, &(struct plan){.machine = &machine, .length = length},
                      &simulated.outcome, &error)) {
            return error_report(&error);
        }
    } else {
        enum mode mode =
            strcmp(argv[1], "optimistic") == 0 ? MODE_OPTIMISTIC : MODE_TIMING_DIRECTED;
        simulated = simulated_from(simulated.image, CORES,
                                   (struct partition_settings){.mode = mode}, length);
    }
    const struct outcome *outcome = &simulated.outcome;
    printf("{\"seconds\": %f, \"instructions\": %" PRIu64 ", \"violations\": %" PRIu64
           ", \"misses\": %" PRIu64 ", \"cycles\": %" PRIu64 "}\n",
           now() - began, outcome->counts.instructions, outcome->violations,
           outcome->counts.l1d_misses, outcome->cycles);
    image_free(&simulated.image);
    return outcome->ending == ENDING_FAULT && fprintf(stderr, "%s\n", outcome->reason);
}
