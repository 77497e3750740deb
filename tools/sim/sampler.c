#include "tools/sim/sampler.h"

#include "simulator/sampling/mappings.h"

#include "simulator/sampling/tasks.h"
#include "tools/cli/descendants.h"
#include "tools/cli/host.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    PROBE_NS = 1000000, /* long beside the cost of a stop, and short to run functionally */
    LEAST_SPAN_NS = 2 * PROBE_NS,
    SHORTEST_NAP_NS = 300000,
    LONGEST_NAP_NS = 10000000,
    LISTING_NS = 25000000,

};

struct followed {
    pid_t pid;
    int64_t cpu_ns;
    int64_t recent_ns; /* of that, since the last sample */
};

/* With a short slice, a recent kernel runs us as soon as we wake. Zero is the usual one. */
static void set_slice(uint64_t slice_ns) {
    struct {
        uint32_t size;
        uint32_t policy;
        uint64_t flags;
        int32_t nice;
        uint32_t priority;
        uint64_t times_ns[3];
    } attributes;
    if (syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 &&
        attributes.policy == SCHED_OTHER) {
        attributes.times_ns[0] = slice_ns;
        syscall(SYS_sched_setattr, 0, &attributes, 0);
    }
}

void sampler_start(void *context, pid_t pid) {
    struct sampler *sampler = context;
    set_slice(PROBE_NS / 10);
    sampler->root = sampler->latest = pid;
    sampler->listed_at_ns = host_now_ns() - LISTING_NS + LEAST_SPAN_NS;
    sampler->least_span_ns = LEAST_SPAN_NS;
    APPEND(sampler->processes, sampler->process_count)->pid = pid;
    strata_plan(&sampler->strata, LEAST_SPAN_NS);
}

static void list_processes(struct sampler *sampler) {
    struct processes found = descendants_of(sampler->root);
    for (size_t index = 0; index < found.count; index++) {
        size_t at = 0;
        while (at < sampler->process_count &&
               sampler->processes[at].pid != found.items[index].pid) {
            at++;
        }
        if (at == sampler->process_count) {
            APPEND(sampler->processes, sampler->process_count)->pid = found.items[index].pid;
        }
    }
    free(found.items);
    sampler->listed_at_ns = host_now_ns();
}

static void read_clocks(struct sampler *sampler) {
    for (size_t index = sampler->process_count; index-- > 0;) {
        struct followed *process = &sampler->processes[index];
        clockid_t clock;
        struct timespec time;
        if (clock_getcpuclockid(process->pid, &clock) != 0 || clock_gettime(clock, &time) != 0) {
            *process = sampler->processes[--sampler->process_count];
            continue;
        }
        int64_t more_ns =
            vtime_max(time.tv_sec * INT64_C(1000000000) + time.tv_nsec - process->cpu_ns, 0);
        process->cpu_ns += more_ns;
        process->recent_ns += more_ns;
        sampler->cpu_ns += more_ns;
    }
    board_read(&sampler->board, sampler->cpu_ns);
}

/* Between fork and exec, the program is still a copy of us. */
static bool is_us(pid_t pid) {
    char path[64];
    struct stat ours;
    struct stat theirs;
    snprintf(path, sizeof path, "/proc/%d/exe", pid);
    return stat("/proc/self/exe", &ours) == 0 && stat(path, &theirs) == 0 &&
           ours.st_ino == theirs.st_ino && ours.st_dev == theirs.st_dev;
}

/* Among those at work, by lot according to their recent CPU time. Zero if none is. */
static pid_t choose_process(struct sampler *sampler) {
    pid_t chosen = 0;
    int64_t sum_ns = 0;
    for (size_t index = 0; index < sampler->process_count; index++) {
        const struct followed *process = &sampler->processes[index];
        if (process->recent_ns && tasks_any_runnable(process->pid) && !is_us(process->pid)) {
            sum_ns += process->recent_ns;
            chosen =
                strata_draw(&sampler->strata, sum_ns) < process->recent_ns ? process->pid : chosen;
        }
    }
    return chosen;
}

/* A thread that waits for the outside would leave the simulation at once. */
static bool takes_part(const struct frozen *thread) {
    return thread->stopped && (thread->call < 0 || thread->call == SYS_futex);
}

static bool is_in_region(struct sampler *sampler, pid_t reader, const char *maps) {
    struct peeker peeker = {capture_peek, &reader};
    struct marks marks = marks_find(peeker, maps);
    const struct mark *mark = marks_beginning(&marks, sampler->region);
    bool inside = false;
    for (size_t index = 0; mark && index < sampler->freezer.count; index++) {
        const struct frozen *thread = &sampler->freezer.threads[index];
        inside |= thread->stopped && thread->call < 0 &&
                  marks_standing(peeker, mark, thread->registers.fs_base).depth;
    }
    const struct mark *known = marks_beginning(&sampler->marks, sampler->region);
    if (marks.count && (!known || (mark && !known->tally))) {
        free(sampler->marks.items);
        sampler->marks = marks;
    } else {
        free(marks.items);
    }
    return inside;
}

/* The threads of a snapshot, as the host knows them. */
struct roll {
    struct {
        pid_t id;
        int64_t cpu_ns;
    } * items;
    size_t count;
    size_t runnable;
};

static bool copy(struct sampler *sampler, pid_t reader, struct livepoint *snapshot,
                 struct roll *roll) {
    const struct freezer *freezer = &sampler->freezer;
    struct error error;
    snapshot->threads = cpu_new_array(freezer->count);
    /* On few cores only the first threads run, so each sample starts the list somewhere else. */
    size_t first = (size_t)strata_draw(&sampler->strata, (int64_t)freezer->count);
    for (size_t index = 0; index < freezer->count; index++) {
        const struct frozen *thread = &freezer->threads[(first + index) % freezer->count];
        struct cpu *cpu = &snapshot->threads[roll->count];
        if (takes_part(thread) && capture_thread(thread->id, cpu, &error)) {
            cpu->gprs[GPR_AX] = thread->call < 0 ? cpu->gprs[GPR_AX] : (uint64_t)thread->call;
            roll->runnable += thread->call < 0;
            APPEND(roll->items, roll->count)->id = thread->id;
            roll->items[roll->count - 1].cpu_ns = tasks_cpu_ns(freezer->process, thread->id);
        }
    }
    snapshot->thread_count = roll->count;
    if (roll->count && !capture_memory(reader, &sampler->spool, snapshot, &error)) {
        sampler->failure = snapshot->maps ? error : sampler->failure;
        return false;
    }
    return roll->count != 0;
}

static void probe(struct sampler *sampler, struct sample *sample, const struct roll *roll,
                  int64_t leg_ns) {
    struct freezer *freezer = &sampler->freezer;
    struct error error;
    struct pace_probe *probes = sample->probes + sample->probe_count;
    size_t count = 0;
    nanosleep(&(struct timespec){.tv_nsec = leg_ns}, NULL);
    freezer_stop(freezer, sample->process, false, &error);
    for (struct frozen *thread = freezer->threads; thread < freezer->threads + freezer->count;
         thread++) {
        for (size_t index = 0;
             thread->stopped && index < roll->count && count < SAMPLER_MOST_PROBES; index++) {
            if (roll->items[index].id == thread->id) {
                struct pace_probe *probe = &probes[count];
                probe->thread = index;
                probe->cpu_ns =
                    tasks_cpu_ns(freezer->process, thread->id) - roll->items[index].cpu_ns;
                count += probe->cpu_ns >= PROBE_NS / 2 &&
                         capture_thread(thread->id, &probe->cpu, &error) &&
                         pace_read_stack(probe, (struct peeker){capture_peek, &thread->id});
            }
        }
    }
    freezer_release(freezer);
    /* Threads that took turns on one core did not slow each other as they usually do. */
    bool apart =
        count >= roll->runnable || count >= sampler->host_cores || count == SAMPLER_MOST_PROBES;
    sample->probe_count += apart ? count : 0;
}

static void drop(const struct sampler *sampler, struct sample *sample) {
    if (sample) {
        spool_drop(&sampler->spool, &sample->snapshot);
        livepoint_free(&sample->snapshot);
        free(sample->probes);
        free(sample);
    }
}

static pid_t a_worker(const struct freezer *freezer) {
    for (size_t index = 0; index < freezer->count; index++) {
        if (freezer->threads[index].stopped && freezer->threads[index].call < 0) {
            return freezer->threads[index].id;
        }
    }
    return 0;
}

/* Such a moment stands for no instructions, and would always be just after the call. */
static bool is_in_kernel(const struct freezer *freezer) {
    for (const struct frozen *thread = freezer->threads; thread < freezer->threads + freezer->count;
         thread++) {
        long call = (long)thread->registers.orig_rax;
        if (thread->stopped && thread->call < 0 &&
            (call < 0 || call == SYS_futex || call == SYS_sched_yield)) {
            return false;
        }
    }
    return true;
}

/* Returns whether the moment is spent. */
static bool take(struct sampler *sampler, pid_t process) {
    struct freezer *freezer = &sampler->freezer;
    int64_t began_ns = host_now_ns();
    struct sample *sample = must_allocate(1, sizeof *sample);
    struct roll roll = {0};
    struct error refusal;
    bool allowed = freezer_stop(freezer, process, false, &refusal);
    pid_t reader = allowed ? a_worker(freezer) : 0;
    char *maps = reader ? mappings_read(reader) : NULL;
    bool inside =
        maps && !is_in_kernel(freezer) && (!sampler->region || is_in_region(sampler, reader, maps));
    if (inside) {
        freezer_stop(freezer, process, true, &refusal);
        board_let_go(&sampler->board);
    }
    bool taken = inside && copy(sampler, reader, &sample->snapshot, &roll);
    read_clocks(sampler);
    freezer_release(freezer);
    int64_t paused_ns = host_now_ns() - began_ns;
    sampler->paused_ns += paused_ns;
    sampler->failure = allowed || process != sampler->root ? sampler->failure : refusal;
    sample->process = sampler->latest = process;
    if (taken) {
        /* A large program is not kept standing for most of its first seconds. */
        sampler->least_span_ns = vtime_max(paused_ns / 2, LEAST_SPAN_NS);
        sample->probes =
            must_have(aligned_alloc(_Alignof(struct pace_probe),
                                    sizeof *sample->probes * PACE_MOST_LEGS * SAMPLER_MOST_PROBES));
        for (size_t leg = 0; !sampler->at_entry && pace_leg_ns(leg, paused_ns); leg++) {
            probe(sampler, sample, &roll, pace_leg_ns(leg, paused_ns));
        }
    } else {
        drop(sampler, sample);
    }
    bool spent = taken || (maps && !inside) || !allowed;
    if (spent) {
        drop(sampler, strata_add(&sampler->strata, taken ? sample : NULL, sampler->cpu_ns));
    }
    free(roll.items);
    free(maps);
    return spent;
}

/* Returns the time until the next look. Whoever arrives at the region waits there for us. */
static int64_t follow_to_entry(struct sampler *sampler) {
    pid_t process = board_has_waiter(&sampler->board) ? choose_process(sampler) : 0;
    if (process) {
        take(sampler, process);
    }
    return sampler->strata.count ? LONGEST_NAP_NS : SHORTEST_NAP_NS;
}

int64_t sampler_follow(void *context) {
    struct sampler *sampler = context;
    bool tending = freezer_tend(&sampler->freezer);
    if (sampler->failure.status) {
        board_let_go(&sampler->board);
        freezer_hold(&sampler->freezer, sampler->latest, NULL, 0);
        return tending ? LONGEST_NAP_NS : VTIME_NEVER;
    }
    if (host_now_ns() - sampler->listed_at_ns >= LISTING_NS) {
        list_processes(sampler);
    }
    read_clocks(sampler);
    if (sampler->at_entry) {
        return follow_to_entry(sampler);
    }
    pid_t process = sampler->cpu_ns > sampler->strata.due_ns ? choose_process(sampler) : 0;
    if (process && take(sampler, process)) {
        strata_plan(&sampler->strata, sampler->least_span_ns);
        for (size_t index = 0; index < sampler->process_count; index++) {
            sampler->processes[index].recent_ns = 0;
        }
    }
    bool crowded =
        escort_follow(&sampler->escort, &sampler->freezer, sampler->latest, sampler->host_cores);
    freezer_tend(&sampler->freezer);
    return vtime_min(vtime_max((sampler->strata.due_ns - sampler->cpu_ns) / sampler->host_cores,
                               SHORTEST_NAP_NS),
                     crowded ? ESCORT_SLACK_NS / 2 : LONGEST_NAP_NS);
}

/* The last sample stands for what came after it, and for no more. */
void sampler_finish(struct sampler *sampler, int64_t cpu_ns) {
    struct strata *strata = &sampler->strata;
    set_slice(0);
    freezer_hold(&sampler->freezer, sampler->latest, NULL, 0);
    freezer_tend(&sampler->freezer);
    sampler->cpu_ns = vtime_max(sampler->cpu_ns, cpu_ns);
    board_read(&sampler->board, sampler->cpu_ns);
    if (strata->count && !sampler->region && sampler->process_count <= 1 &&
        !sampler->failure.status) {
        struct stratum *last = &strata->items[strata->count - 1];
        last->span_ns = vtime_max(
            last->span_ns + vtime_min(sampler->cpu_ns, strata->to_ns) - strata->from_ns, PROBE_NS);
    }
}

void sampler_free(struct sampler *sampler) {
    for (size_t index = 0; index < sampler->strata.count; index++) {
        drop(sampler, sampler->strata.items[index].sample);
    }
    free(sampler->strata.items);
    free(sampler->marks.items);
    free(sampler->processes);
    free(sampler->escort.threads);
    freezer_free(&sampler->freezer);
    spool_free(&sampler->spool);
    board_free(&sampler->board);
}
