#include "common/error.h"
#include "coordinator/region.h"
#include "tools/cli/host.h"
#include "tools/sim/probe.h"

#include <math.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

/* A spell of noise can outlast a few short trials. */
enum { TRIALS = 5, LEAST_NS = 15000000, COPIES = 32, ROUNDS = 4000, MOST_CYCLES = 10000 };

double probe_time(void (*run)(void *context, uint64_t count), void *context, uint64_t count) {
    double best = INFINITY;
    int64_t end_ns = host_now_ns() + LEAST_NS;
    for (int trial = 0; trial < TRIALS || host_now_ns() < end_ns; trial++) {
        int64_t began_ns = host_now_ns();
        run(context, count);
        best = fmin(best, (double)(host_now_ns() - began_ns) / (double)count);
    }
    return best;
}

/* A loop around COPIES of some instructions. rax starts large, rcx at 1, and xmm0 and xmm1 at just
 * over 1; rsi points to a word. */
#define LOOP(name, instructions)                                                                   \
    static void name(void *word, uint64_t count) {                                                 \
        __asm__ volatile("mov $0x3ff0000000001234, %%rax; movq %%rax, %%xmm0; movq %%rax, "        \
                         "%%xmm1; mov $1, %%ecx;"                                                  \
                         "1: .rept 32;" instructions "; .endr; dec %0; jnz 1b"                     \
                         : "+r"(count)                                                             \
                         : "S"(word)                                                               \
                         : "rax", "rcx", "rdx", "r8", "r9", "r10", "r11", "xmm0", "xmm1",          \
                           "memory", "cc");                                                        \
    }

/* Some processors add a constant in no time, so these add a register. */
LOOP(adds, "add %%rcx, %%rax")
LOOP(sixes, "add %%rcx, %%rax; add %%rcx, %%rdx; add %%rcx, %%r8; add %%rcx, %%r9; add %%rcx, "
            "%%r10; add %%rcx, %%r11")
LOOP(multiplies, "imul %%rcx, %%rax")
LOOP(floats, "mulsd %%xmm1, %%xmm0; addsd %%xmm1, %%xmm0")
LOOP(divides, "divsd %%xmm1, %%xmm0")
LOOP(pauses, "pause")
LOOP(clocks, "rdtsc")
LOOP(atomics, "lock add %%rcx, (%%rsi)")
LOOP(increments, "add %%rcx, (%%rsi)")

static void calls(void *context, uint64_t count) {
    (void)context;
    while (count--) {
        syscall(SYS_getppid);
    }
}

static void branches(void *outcomes, uint64_t count) {
    for (const uint8_t *at = outcomes; count; count--) {
        __asm__ volatile("test %0, %0; jz 1f; nop; 1:" : : "q"(*at++) : "cc");
    }
}

/* Half of a run of random outcomes are mispredicted, if it is too long to be learnt. */
static double misprediction_ns(void) {
    enum { OUTCOMES = 1 << 19 };
    uint8_t *outcomes = must_allocate(OUTCOMES, 1);
    double steady = probe_time(branches, outcomes, OUTCOMES);
    for (size_t index = 0; index < OUTCOMES; index++) {
        outcomes[index] = region_mix(index + 1) & 1;
    }
    double random = probe_time(branches, outcomes, OUTCOMES);
    free(outcomes);
    return 2 * (random - steady);
}

void probe_core(struct machine *machine) {
    uint64_t word = 0;
    double cycle_ns = probe_time(adds, &word, 4 * ROUNDS) / COPIES;
    const struct {
        void (*run)(void *word, uint64_t count);
        unsigned *cycles;
        unsigned instructions;
        unsigned rounds;
    } loops[] = {
        {multiplies, &machine->latencies[OP_MULTIPLY], COPIES, ROUNDS},
        {floats, &machine->latencies[OP_FLOAT], 2 * COPIES, ROUNDS},
        {divides, &machine->latencies[OP_DIVIDE], COPIES, ROUNDS / 4},
        {pauses, &machine->latencies[OP_PAUSE], COPIES, ROUNDS / 100},
        {clocks, &machine->latencies[OP_CLOCK], COPIES, ROUNDS / 100},
        {calls, &machine->latencies[OP_SYSTEM], 1, ROUNDS / 10},
        {atomics, &machine->atomic, COPIES, ROUNDS / 10},
        {increments, &machine->forwarding, COPIES, ROUNDS},
    };
    for (size_t index = 0; index < COUNT_OF(loops); index++) {
        double each_ns =
            probe_time(loops[index].run, &word, loops[index].rounds) / loops[index].instructions;
        *loops[index].cycles = probe_round(each_ns / cycle_ns, 1, MOST_CYCLES);
    }
    machine->forwarding--; /* which was the addition */
    machine->megahertz = probe_round(1000 / cycle_ns, 1, 100000);
    machine->width = probe_round(6 * COPIES * cycle_ns / probe_time(sixes, &word, ROUNDS), 1, 6);
    machine->misprediction = probe_round(misprediction_ns() / cycle_ns, 1, MOST_CYCLES);
}
