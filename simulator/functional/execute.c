#include "simulator/functional/execute.h"

#include "simulator/functional/frame.h"

#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <ucontext.h>

static const int FAULTS[] = {SIGFPE, SIGILL, SIGSEGV, SIGBUS};
static struct sigaction earlier_actions[NSIG];
static _Thread_local volatile bool in_translation;

/* Only the program's own instruction can fault there, and it has then changed nothing. */
static void on_fault(int signal, siginfo_t *information, void *context) {
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (!in_translation || information->si_code <= 0) {
        sigaction(signal, &earlier_actions[signal], NULL);
        raise(signal);
        return;
    }
    ((struct frame_data *)registers[REG_RSP])->fault = (const uint8_t *)registers[REG_RIP];
    registers[REG_RIP] = (greg_t)frame_leave;
}

void execute_prepare(void) {
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
    for (size_t index = 0; index < COUNT_OF(FAULTS); index++) {
        struct sigaction earlier;
        if (sigaction(FAULTS[index], &action, &earlier) == 0 && earlier.sa_sigaction != on_fault) {
            earlier_actions[FAULTS[index]] = earlier;
        }
    }
}

static void note_fault(struct execution_run *run, const uint8_t *fault) {
    union header header = header_at(run->at);
    const struct translation *translation = library_translation(run->library, header.id);
    run->cpu->pc = translation->block.pc;
    for (header.executed = 0; translation->body + translation->ends[header.executed] <= fault;
         header.executed++) {
        run->cpu->pc += translation->ops[header.executed].length;
    }
    *run->at = header.word;
    run->at += translation->words;
    run->stopped = true;
}

static void enter(struct execution_run *run, const struct translation *translation,
                  const uint64_t *end) {
    if (translation->slow) {
        execute_slowly(run, translation);
        return;
    }
    struct cpu *cpu = run->cpu;
    const struct memory *memory = run->library->memory;
    struct frame_data frame = {.flags = cpu->flags & CPU_FLAGS,
                               .fs_base = cpu->fs_base,
                               .trace = run->at,
                               .minus_limit = -(uintptr_t)run->limit,
                               .minus_end = -(uintptr_t)end,
                               .offsets = memory->offsets,
                               .guess = memory->guess,
                               .truth = memory->truth,
                               .entries = (const void *const *)run->library->entries,
                               .leave = frame_leave};
    memcpy(frame.gprs, cpu->gprs, sizeof frame.gprs);
    in_translation = true;
    frame_enter(&frame, translation->body, cpu->xstate);
    in_translation = false;
    memcpy(cpu->gprs, frame.gprs, sizeof frame.gprs);
    cpu->pc = frame.pc;
    cpu->flags = frame.flags & CPU_FLAGS;
    run->at = frame.trace;
    if (frame.fault) {
        note_fault(run, frame.fault);
    }
}

void execute(struct execution_run *run) {
    while (!run->stopped && run->at < run->end) {
        uint64_t pc = run->cpu->pc;
        const struct translation *translation = library_find(run->library, pc, BLOCK_MOST_OPS);
        if (!translation->slow) {
            atomic_store_explicit(&run->library->entries[pc % LIBRARY_ENTRIES], translation->entry,
                                  memory_order_release);
        }
        enter(run, translation, run->end);
        const struct cpu *stop = run->library->subject.stop;
        if (stop && stop->pc == run->cpu->pc &&
            memcmp(stop->gprs, run->cpu->gprs, sizeof stop->gprs) == 0) {
            return;
        }
    }
}

void execute_block(struct execution_run *run, unsigned most_ops) {
    enter(run, library_find(run->library, run->cpu->pc, most_ops), run->at);
}
