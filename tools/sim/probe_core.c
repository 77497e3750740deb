#include "common/error.h"
#include "tools/cli/host.h"
#include "tools/cli/stats.h"
#include "tools/sim/probe.h"

#include <math.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { LEAST_TRIALS = 5, MOST_TRIALS = 500, LEAST_NS = 6000000 };
enum { COPIES = 32, ROUNDS = 1000, SWEEPS = 4, MOST_CYCLES = 10000 };

struct probe_times probe_time(void (*run)(void *context, uint64_t count), void *context,
                              uint64_t count) {
    double times[MOST_TRIALS];
    double best = INFINITY;
    size_t trials = 0;
    for (int64_t end_ns = host_now_ns() + LEAST_NS;
         trials < LEAST_TRIALS || (trials < MOST_TRIALS && host_now_ns() < end_ns); trials++) {
        int64_t began_ns = host_now_ns();
        run(context, count);
        times[trials] = (double)(host_now_ns() - began_ns) / (double)count;
        best = fmin(best, times[trials]);
    }
    return (struct probe_times){best, stats_median(times, trials)};
}

/* A loop around COPIES of some instructions. rax starts large, rcx at 1, r11 at 0, and the vectors
 * at just over 1; rsi points to four words, and r10 to a zero. Calls stay clear of the red zone. */
#define LOOP(name, instructions)                                                                   \
    static void name(void *words, uint64_t count) {                                                \
        __asm__ volatile("mov $0x3ff0000000001234, %%rax; mov $1, %%ecx; xor %%r11, %%r11;"        \
                         "lea 32(%%rsi), %%r10; sub $128, %%rsp;"                                  \
                         ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13; movq %%rax, %%xmm\\n; .endr;"    \
                         "jmp 1f; 3: ret; .p2align 6;"                                             \
                         "1: .rept 32;" instructions "; .endr; dec %0; jnz 1b; 2: add $128, %%rsp" \
                         : "+r"(count)                                                             \
                         : "S"(words)                                                              \
                         : "rax", "rcx", "rdx", "r8", "r9", "r10", "r11", "xmm0", "xmm1", "xmm2",  \
                           "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10",        \
                           "xmm11", "xmm12", "xmm13", "memory", "cc");                             \
    }

/* Chains. Some processors add a constant in no time, so these add a register. */
LOOP(adds, "add %%rcx, %%rax")
LOOP(multiplies, "imul %%rcx, %%rax")
LOOP(floats, "mulsd %%xmm1, %%xmm0; addsd %%xmm1, %%xmm0")
LOOP(indexed, "mov (%%r10,%%r11), %%r11")
LOOP(scaled, "mov (%%r10,%%r11,8), %%r11")
LOOP(float_adds, "addsd %%xmm1, %%xmm0")
LOOP(vectors, "paddd %%xmm1, %%xmm0")
LOOP(divides, "divsd %%xmm1, %%xmm0")
LOOP(roots, "sqrtsd %%xmm0, %%xmm0")
LOOP(pauses, "pause")
LOOP(clocks, "rdtsc")
LOOP(atomics, "lock add %%rcx, (%%rsi)")
LOOP(overlaps, "lock add %%rcx, (%%rsi); .rept 20; add %%rcx, %%rax; .endr")
LOOP(increments, "add %%rcx, (%%rsi)")
LOOP(forwards, "mov %%rax, 8(%%rsi); mov (%%rsi,%%rcx,8), %%rax")
LOOP(copies, "mov %%rax, %%rdx; add %%rcx, %%rdx; mov %%rdx, %%rax; add %%rcx, %%rax")

/* These do not wait for each other. A core may get through more NOPs than anything else, so its
 * width is that for a mixture which no one kind of port limits. */
LOOP(mixtures, "mov (%%rsi), %%rdx; lea 1(%%rcx), %%r8; add %%rcx, %%rdx; mov %%rcx, %%r9;"
               "mov 8(%%rsi), %%r10; xor %%rcx, %%r9; mov %%rdx, 16(%%rsi); sub %%rcx, %%r10")
LOOP(alus, ".irp to,rdx,r8,r9,r10; lea (%%rcx,%%rax), %%\\to; .endr")
LOOP(shifts, ".irp to,rax,rdx,r8,r9,r10,r11; shr $3, %%\\to; .endr")
LOOP(products, ".irp to,rdx,r8,r9,r10; imul $3, %%rcx, %%\\to; .endr")
LOOP(lanes, ".irp n,2,3,4,5,6,7; mulsd %%xmm1, %%xmm\\n; .endr;"
            ".irp n,8,9,10,11,12,13; addsd %%xmm1, %%xmm\\n; .endr")
LOOP(loads, ".irp at,0,8,16,24; mov \\at(%%rsi), %%rdx; .endr")
LOOP(stores, ".irp at,0,8,16,24; mov %%rcx, \\at(%%rsi); .endr")
LOOP(quotients, "movaps %%xmm1, %%xmm0; divsd %%xmm2, %%xmm0")
LOOP(radicals, "movaps %%xmm1, %%xmm0; sqrtsd %%xmm0, %%xmm0")
LOOP(calls, "call 3b; .nops 11")
LOOP(adjacent, "cmp %%rcx, %%rax; je 2f; .rept 4; nop; .endr")
LOOP(parted, "cmp %%rcx, %%rax; nop; je 2f; .rept 3; nop; .endr")

static void system_calls(void *context, uint64_t count) {
    (void)context;
    while (count--) {
        syscall(SYS_getppid);
    }
}

enum form { CYCLES_EACH, IN_A_CYCLE };

struct loop {
    void (*run)(void *words, uint64_t count);
    unsigned instructions; /* of a round, that count */
    unsigned rounds;
    enum form form;
    unsigned *figure; /* or null */
    double best_ns;   /* for each instruction */
};

/* A neighbour on the core's other thread can outlast any one loop's trials, but seldom them all. */
static void time_all(struct loop *loops, size_t count) {
    _Alignas(64) uint64_t words[5] = {0};
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (struct loop *loop = loops; loop < loops + count; loop++) {
            double each_ns = probe_time(loop->run, words, loop->rounds).best / loop->instructions;
            loop->best_ns = sweep ? fmin(loop->best_ns, each_ns) : each_ns;
        }
    }
}

void probe_core(struct machine *machine) {
    enum {
        ADDS,
        INCREMENTS,
        COPY_AND_ADD,
        ADJACENT,
        PARTED,
        ATOMIC,
        ATOMIC_AND_20,
        INDEXED,
        SCALED
    };
    unsigned *latencies = machine->latencies;
    unsigned *ports = machine->ports;
    struct loop loops[] = {
        [ADDS] = {adds, COPIES, 4 * ROUNDS, CYCLES_EACH, NULL, 0},
        [INCREMENTS] = {increments, COPIES, ROUNDS, CYCLES_EACH, NULL, 0},
        [COPY_AND_ADD] = {copies, 2 * COPIES, ROUNDS, CYCLES_EACH, NULL, 0},
        [ADJACENT] = {adjacent, COPIES, 4 * ROUNDS, CYCLES_EACH, NULL, 0},
        [PARTED] = {parted, COPIES, 4 * ROUNDS, CYCLES_EACH, NULL, 0},
        [ATOMIC] = {atomics, COPIES, ROUNDS / 10, CYCLES_EACH, &machine->atomic, 0},
        [ATOMIC_AND_20] = {overlaps, COPIES, ROUNDS / 10, CYCLES_EACH, NULL, 0},
        [INDEXED] = {indexed, COPIES, ROUNDS, CYCLES_EACH, NULL, 0},
        [SCALED] = {scaled, COPIES, ROUNDS, CYCLES_EACH, NULL, 0},
        {multiplies, COPIES, ROUNDS, CYCLES_EACH, &latencies[OP_MULTIPLY], 0},
        {floats, COPIES, ROUNDS, CYCLES_EACH, &latencies[OP_FLOAT], 0},

        {float_adds, COPIES, ROUNDS, CYCLES_EACH, &machine->float_add, 0},
        {vectors, COPIES, ROUNDS, CYCLES_EACH, &machine->vector, 0},
        {divides, COPIES, ROUNDS / 4, CYCLES_EACH, &latencies[OP_DIVIDE], 0},
        {quotients, COPIES, ROUNDS / 4, CYCLES_EACH, &machine->divide_interval, 0},
        {roots, COPIES, ROUNDS / 4, CYCLES_EACH, &machine->root, 0},
        {radicals, COPIES, ROUNDS / 4, CYCLES_EACH, &machine->root_interval, 0},
        {pauses, COPIES, ROUNDS / 25, CYCLES_EACH, &latencies[OP_PAUSE], 0},
        {clocks, COPIES, ROUNDS / 25, CYCLES_EACH, &latencies[OP_CLOCK], 0},
        {system_calls, 1, ROUNDS / 10, CYCLES_EACH, &latencies[OP_SYSTEM], 0},
        {forwards, COPIES, ROUNDS, CYCLES_EACH, &machine->forwarding, 0},
        {calls, 2 * COPIES, ROUNDS, CYCLES_EACH, &machine->call_interval, 0},
        {mixtures, 8 * COPIES, 4 * ROUNDS, IN_A_CYCLE, &machine->width, 0},
        {alus, 4 * COPIES, 4 * ROUNDS, IN_A_CYCLE, &ports[PORT_ALU], 0},
        {shifts, 6 * COPIES, ROUNDS, IN_A_CYCLE, &ports[PORT_SHIFT], 0},
        {products, 4 * COPIES, ROUNDS, IN_A_CYCLE, &ports[PORT_MULTIPLY], 0},
        {lanes, 12 * COPIES, ROUNDS, IN_A_CYCLE, &ports[PORT_VECTOR], 0},
        {loads, 4 * COPIES, ROUNDS, IN_A_CYCLE, &ports[PORT_LOAD], 0},
        {stores, 4 * COPIES, ROUNDS, IN_A_CYCLE, &ports[PORT_STORE], 0},
    };
    time_all(loops, COUNT_OF(loops));
    double cycle_ns = loops[ADDS].best_ns;
    for (const struct loop *loop = loops; loop < loops + COUNT_OF(loops); loop++) {
        double cycles = loop->best_ns / cycle_ns;
        if (loop->figure) {
            *loop->figure = loop->form == CYCLES_EACH
                                ? probe_round(cycles, 1, MOST_CYCLES)
                                : probe_round(1 / cycles, 1, MACHINE_MOST_PORTS);
        }
    }
    machine->forwarding--; /* which was the store's own cycle */
    /* Products mostly go into sums, and it may take a cycle to get from one unit to the other. */
    latencies[OP_FLOAT] =
        probe_round((double)latencies[OP_FLOAT] - machine->float_add, 1, MOST_CYCLES);
    machine->scaled_index =
        probe_round((loops[SCALED].best_ns - loops[INDEXED].best_ns) / cycle_ns, 0, MOST_CYCLES);
    machine->megahertz = probe_round(1000 / cycle_ns, 1, 100000);
    /* Each is halfway between what the loop takes with the feature, and the least without. */
    machine->move_elimination = loops[COPY_AND_ADD].best_ns < 1.5 * cycle_ns;
    machine->memory_renaming = loops[INCREMENTS].best_ns < 2.5 * cycle_ns;
    machine->atomic_overlap =
        loops[ATOMIC_AND_20].best_ns <
        fmax(loops[ATOMIC].best_ns, 20 * cycle_ns) + fmin(loops[ATOMIC].best_ns, 20 * cycle_ns) / 2;
    machine->fusion = loops[ADJACENT].best_ns < loops[PARTED].best_ns * 5.5 / 6;
}
