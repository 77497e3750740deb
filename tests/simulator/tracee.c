#include "tests/simulator/tracee.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static pid_t launch(const char *const *words, bool traced) {
    execute_prepare();
    pid_t pid = fork();
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(open("/dev/null", O_WRONLY), STDOUT_FILENO);
        if (traced) {
            ptrace(PTRACE_TRACEME, 0, NULL, NULL);
        }
        execvp(words[0], (char *const *)words);
        _exit(1);
    }
    return pid;
}

static int await_stop(pid_t thread) {
    int status = 0;
    assert_int_equal(waitpid(thread, &status, __WALL), thread);
    assert_true(WIFSTOPPED(status));
    return WSTOPSIG(status);
}

static int open_memory(pid_t pid) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/mem", pid);
    return open(path, O_RDWR | O_CLOEXEC);
}

struct tracee tracee_start(const char *const *words) {
    pid_t pid = launch(words, true);
    await_stop(pid);
    return (struct tracee){{pid}, 1, open_memory(pid)};
}

/* Returns whether it found one that was still running. */
static bool stop_threads(struct tracee *tracee, pid_t pid) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task", pid);
    DIR *listing = must_have(opendir(path));
    size_t before = tracee->count;
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        pid_t thread = (pid_t)strtol(entry->d_name, NULL, 10);
        if (thread && ptrace(PTRACE_SEIZE, thread, NULL, NULL) == 0) {
            ptrace(PTRACE_INTERRUPT, thread, NULL, NULL);
            await_stop(thread);
            tracee->threads[tracee->count++] = thread;
        }
    }
    closedir(listing);
    return tracee->count > before;
}

struct tracee tracee_interrupt(const char *const *words, int64_t cpu_ms) {
    pid_t pid = launch(words, false);
    clockid_t clock;
    assert_int_equal(clock_getcpuclockid(pid, &clock), 0);
    for (struct timespec used = {0}; used.tv_sec * 1000 + used.tv_nsec / 1000000 < cpu_ms;
         usleep(1000)) {
        assert_int_equal(waitpid(pid, NULL, WNOHANG), 0);
        clock_gettime(clock, &used);
    }
    struct tracee tracee = {.memory = open_memory(pid)};
    while (stop_threads(&tracee, pid)) {
    }
    assert_int_equal(tracee.threads[0], pid);
    return tracee;
}

void tracee_end(struct tracee *tracee) {
    kill(tracee->threads[0], SIGKILL);
    while (tracee->count) {
        waitpid(tracee->threads[--tracee->count], NULL, __WALL);
    }
    close(tracee->memory);
}

void tracee_skip(const struct tracee *tracee) {
    assert_int_equal(ptrace(PTRACE_CONT, tracee->threads[0], NULL, NULL), 0);
    usleep(5000);
    ptrace(PTRACE_INTERRUPT, tracee->threads[0], NULL, NULL);
    await_stop(tracee->threads[0]);
}

/* Returns the signal that stopped it, which is SIGTRAP if all went well. */
static int tracee_step(const struct tracee *tracee) {
    assert_int_equal(ptrace(PTRACE_SINGLESTEP, tracee->threads[0], NULL, NULL), 0);
    return await_stop(tracee->threads[0]);
}

void tracee_capture(const struct tracee *tracee, struct image *image) {
    struct error error;
    struct spool spool = {.file = memfd_create("spool", MFD_CLOEXEC)};
    struct livepoint snapshot = {.threads = cpu_new_array(tracee->count),
                                 .thread_count = tracee->count};
    bool captured = capture_memory(tracee->threads[0], &spool, &snapshot, &error);
    for (size_t index = 0; captured && index < tracee->count; index++) {
        captured = capture_thread(tracee->threads[index], &snapshot.threads[index], &error);
    }
    if (!captured || !livepoint_image(&snapshot, image, &error)) {
        fail_msg("%s", error.text);
    }
    livepoint_free(&snapshot);
    spool_free(&spool);
    image->realtime_ns = image->monotonic_ns = 0;
}

struct simulated simulated_from(struct image image, unsigned cores,
                                struct partition_settings settings, uint64_t length) {
    struct simulated simulated = {.image = image};
    struct machine machine = machine_atom(cores);
    struct error error;
    if (!simulate(&simulated.image,
                  &(struct plan){.machine = &machine, .settings = settings, .length = length},
                  &simulated.outcome, &error)) {
        fail_msg("%s", error.text);
    }
    return simulated;
}

static bool same_cpu(const struct cpu *a, const struct cpu *b) {
    return memcmp(a->gprs, b->gprs, sizeof a->gprs) == 0 && a->pc == b->pc &&
           a->flags == b->flags && memcmp(a->xstate, b->xstate, sizeof a->xstate) == 0;
}

const char *simulated_difference(const struct simulated *a, const struct simulated *b) {
    const struct outcome *left = &a->outcome;
    const struct outcome *right = &b->outcome;
    if (left->ending != right->ending || strcmp(left->reason, right->reason) != 0) {
        return "ending";
    }
    if (left->cycles != right->cycles ||
        memcmp(&left->counts, &right->counts, sizeof left->counts) != 0) {
        return left->cycles != right->cycles ? "cycles" : "counts";
    }
    if (a->findings != b->findings) {
        return "findings";
    }
    if (left->ending == ENDING_FAULT) {
        return NULL;
    }
    for (size_t index = 0; index < a->image.thread_count; index++) {
        if (!same_cpu(&a->image.threads[index], &b->image.threads[index])) {
            return "registers";
        }
    }
    const struct memory *memory = a->image.memory;
    for (const struct memory_span *span = memory->spans; span < memory->spans + memory->span_count;
         span++) {
        for (uint64_t page = span->from; page < span->to; page += MEMORY_PAGE) {
            uint64_t offset = memory_offset(memory, page);
            if ((memory_rights(memory, page) & RIGHT_WRITE) &&
                memcmp(left->bytes + offset, right->bytes + offset, MEMORY_PAGE) != 0) {
                return "memory";
            }
        }
    }
    return NULL;
}

static void disagree(const struct instruction *instruction, const char *matter) {
    char text[256];
    ZydisFormatter formatter;
    ZydisFormatterInit(&formatter, ZYDIS_FORMATTER_STYLE_INTEL);
    ZydisFormatterFormatInstruction(&formatter, &instruction->decoded, instruction->operands,
                                    instruction->decoded.operand_count_visible, text, sizeof text,
                                    instruction->pc, NULL);
    for (unsigned index = 0; index < instruction->decoded.length; index++) {
        print_error("%02x ", instruction->bytes[index]);
    }
    fail_msg("%s at %#" PRIx64 " differs in %s", text, instruction->pc, matter);
}

struct effect {
    bool faulted;
    bool misaligned; /* which the processor may refuse, and the simulator does not */
    bool wrote_wrongly;
    size_t store_count;
    struct memory_span stores[BLOCK_MOST_WORDS];
};

/* All its repetitions. Returns false if there are too many to step through. */
static bool simulate_one(struct library *library, struct cpu *cpu, struct effect *effect) {
    enum { MOST_REPETITIONS = 200 };
    static uint64_t words[BLOCK_MOST_WORDS];
    const struct translation *translation = library_find(library, cpu->pc, 1);
    const struct op *op = translation->ops;
    bool repeats = translation->slow && translation->slow->treatment == TREAT_STRING;
    if (repeats &&
        (translation->slow->decoded.attributes &
         (ZYDIS_ATTRIB_HAS_REP | ZYDIS_ATTRIB_HAS_REPE | ZYDIS_ATTRIB_HAS_REPNE)) &&
        cpu->gprs[GPR_CX] > MOST_REPETITIONS) {
        return false;
    }
    do {
        struct execution_run run = {.library = library, .cpu = cpu, .at = words, .limit = words};
        execute_block(&run, 1);
        struct accesses accesses = op_accesses(op, words);
        effect->faulted = !header_at(words).executed;
        for (size_t index = 0; index < (size_t)accesses.loads + accesses.stores; index++) {
            uint64_t address = words[1 + index * access_words(accesses.size)];
            bool stores = index >= accesses.loads;
            bool allowed = memory_allows(library->memory, address, accesses.size,
                                         stores ? RIGHT_WRITE : RIGHT_READ);
            effect->faulted |= !allowed;
            effect->misaligned |= accesses.size >= 16 && address % accesses.size;
            if (stores) {
                effect->stores[effect->store_count++] =
                    (struct memory_span){address, address + accesses.size};
            }
        }
    } while (repeats && cpu->pc == translation->block.pc && !effect->faulted);
    return true;
}

/* Leaves the simulator's memory as the tracee's is. */
static void compare_stores(const struct tracee *tracee, struct memory *memory,
                           struct effect *effect) {
    for (const struct memory_span *store = effect->stores;
         store < effect->stores + effect->store_count; store++) {
        for (uint64_t address = store->from; address != store->to; address++) {
            uint8_t *guess = memory->guess + memory_offset(memory, address);
            uint8_t real = 0;
            if (pread(tracee->memory, &real, 1, (off_t)address) == 1 &&
                memory_rights(memory, address)) {
                effect->wrote_wrongly |= *guess != real;
            }
            *guess = address >> 48 ? memory->truth[memory_offset(memory, address)] : real;
            memory->truth[memory_offset(memory, address)] = *guess;
        }
    }
}

/* Its code reads the kernel's clock, which moves on. */
static bool is_in_vdso(const struct tracee *tracee, uint64_t pc) {
    char line[512];
    bool inside = false;
    snprintf(line, sizeof line, "/proc/%d/maps", tracee->threads[0]);
    FILE *maps = must_have(fopen(line, "re"));
    while (fgets(line, sizeof line, maps)) {
        char *rest;
        inside |= strstr(line, "[vdso]") && strtoull(line, &rest, 16) <= pc &&
                  pc < strtoull(rest + 1, NULL, 16);
    }
    fclose(maps);
    return inside;
}

enum agreement tracee_compare_step(const struct tracee *tracee, struct library *library,
                                   struct cpu *cpu) {
    struct instruction instruction;
    struct error error;
    static struct effect effect;
    struct cpu real;
    instruction_decode(&instruction, library->memory, cpu->pc);
    enum op_kind kind = library_find(library, cpu->pc, 1)->ops[0].kind;
    memset(&effect, 0, offsetof(struct effect, stores));
    if (kind == OP_INVALID || instruction.treatment >= TREAT_IDENTIFY ||
        !simulate_one(library, cpu, &effect)) {
        return NOT_COMPARED;
    }
    int signal;
    do {
        signal = tracee_step(tracee);
        assert_true(capture_thread(tracee->threads[0], &real, &error));
    } while (signal == SIGTRAP && real.pc == instruction.pc &&
             instruction.treatment == TREAT_STRING);
    compare_stores(tracee, library->memory, &effect);
    cpu_normalise(cpu);
    struct cpu ours = *cpu;
    *cpu = real;
    if (effect.faulted || signal != SIGTRAP) {
        /* The processor refuses a jump to no address at all, and the simulator the fetch there. */
        bool excused =
            effect.faulted ? instruction.op.flags & OP_MASKED : effect.misaligned || ours.pc >> 47;
        if (effect.faulted != (signal != SIGTRAP) && !excused &&
            !is_in_vdso(tracee, instruction.pc)) {
            disagree(&instruction, effect.faulted ? "a fault of ours" : "a real fault");
        }
        return BOTH_FAULTED;
    }
    /* After these the processor's manual leaves the other flags open. */
    ours.flags = instruction.treatment == TREAT_BIT
                     ? (real.flags & ~(uint64_t)CPU_CARRY) | (ours.flags & CPU_CARRY)
                     : ours.flags;
    if (effect.wrote_wrongly || !same_cpu(&ours, &real)) {
        disagree(&instruction, effect.wrote_wrongly       ? "memory"
                               : ours.flags != real.flags ? "flags"
                               : memcmp(ours.xstate, real.xstate, sizeof real.xstate) != 0
                                   ? "vector state"
                                   : "registers");
    }
    return AGREED;
}
