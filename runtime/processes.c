#include "runtime/processes.h"

#include "runtime/channels.h"
#include "runtime/journal.h"
#include "runtime/keys.h"
#include "runtime/sampler.h"
#include "runtime/tally.h"
#include "runtime/threads.h"

#include <errno.h>

#define FOR_EACH_PROCESS(process)                                                                  \
    for (struct process * (process) = tree->processes;                                             \
         (process) < tree->processes + tree->process_count; (process)++)

struct process *processes_new(enum process_state state, int parent_pid) {
    struct process *process = tree->processes;
    while (process < tree->processes + tree->process_count && process->state != PROCESS_FREE) {
        process++;
    }
    tree->process_count += process == tree->processes + tree->process_count;
    tree->branched = tree->process_count > 1;
    *process =
        (struct process){.state = state, .parent_pid = parent_pid, .serial = ++tree->last_serial};
    return process;
}

struct process *processes_find(int pid) {
    FOR_EACH_PROCESS(process) {
        if (process->state != PROCESS_FREE && process->pid == pid) {
            return process;
        }
    }
    return NULL;
}

void processes_seat(struct thread *thread, enum process_state state, vtime_t cpu_ns) {
    struct process *process = thread->process;
    process->state = state;
    process->seat = thread;
    process->seat_cpu_ns = cpu_ns;
    process->seated_at = engine_real_ns();
}

void processes_advance(struct process *process, vtime_t cpu_ns) {
    struct thread *seat = process->seat;
    vtime_t used_ns = vtime_max(0, cpu_ns - process->seat_cpu_ns);
    process->seat_cpu_ns += used_ns;
    seat->stack.clock = vtime_max(seat->stack.clock, seat->actor.clock);
    region_add_busy(&seat->stack, used_ns);
    tally_busy(seat);
    if (seat->actor.state == ACTOR_RUNNING) {
        schedule_publish(&tree->schedule, &seat->actor, seat->stack.clock, 0);
    }
}

static uint64_t bit_of(const struct process *process) {
    return UINT64_C(1) << (process - tree->processes) % 64;
}

struct wait processes_wait_for(const struct process *child) {
    return (struct wait){.kind = WAIT_CHANNEL,
                         .key = keys_kernel(KEY_CHILDREN, (uint64_t)engine.pid, 0),
                         .mask = child ? bit_of(child) : 0,
                         .deadline = VTIME_NEVER,
                         .external = true,
                         .cancellable = true};
}

static void tell_parent(const struct process *process, vtime_t clock, uint64_t cause) {
    stamps_set(&tree->stamps, keys_kernel(KEY_SIGNAL, (uint64_t)process->parent_pid, 0), clock,
               cause);
    stamps_set(&tree->stamps, keys_kernel(KEY_CHILDREN, (uint64_t)process->parent_pid, 0), clock,
               cause);
}

/* The last thread of a process that has died. */
static void announce_end(struct process *process, struct thread *last) {
    struct schedule *schedule = &tree->schedule;
    uintptr_t key = keys_kernel(KEY_END, (uint64_t)process->pid, 0);
    /* One that was waiting, for whatever reason, lived until now. */
    vtime_t clock = vtime_max(last->stack.clock, last->actor.clock);
    last->stack.clock =
        last->actor.state == ACTOR_RUNNING ? clock : vtime_max(clock, schedule->present);
    last->held_count = 0;
    schedule->cause = JOURNAL(last, .type = EVENT_EXIT, .key = key);
    stamps_set(&tree->stamps, key, last->stack.clock, schedule->cause);
    tell_parent(process, last->stack.clock, schedule->cause);
    schedule_wake(schedule, &(struct wakeup){
                                .key = keys_kernel(KEY_CHILDREN, (uint64_t)process->parent_pid, 0),
                                .mask = bit_of(process),
                                .count = UINT32_MAX,
                                .at = last->stack.clock});
    schedule->cause = 0;
    if (process->state == PROCESS_STARTING && process->has_image && !tree->finished) {
        engine.session->totals.unfollowed++;
    }
}

void processes_end(struct process *process) {
    bool orderly = process->seat && !process->had_threads;
    if (process->threads) {
        announce_end(process, process->seat ? process->seat : process->threads);
    }
    while (process->threads) {
        threads_remove(process->threads);
    }
    process->state = PROCESS_FREE;
    if (!orderly) {
        engine_ring_again();
    }
}

void processes_bury(struct thread *thread) {
    struct process *process = thread->process;
    if (thread == process->seat || (process->threads == thread && !thread->next_in_process)) {
        processes_end(process);
    } else {
        threads_remove(thread);
        engine_ring_again();
    }
}

void processes_sweep(void) {
    FOR_EACH_PROCESS(process) {
        if (process->state != PROCESS_FREE && process->parent_pid == engine.pid && process->pid &&
            SYS_CALL(SYS_kill, process->pid, 0) == -ESRCH) {
            processes_end(process);
        }
    }
}

uint64_t processes_count_survivors(void) {
    uint64_t count = 0;
    FOR_EACH_PROCESS(process) {
        count += process != engine.process && process->pid &&
                 (process->state == PROCESS_FOLLOWED || process->state == PROCESS_STARTING) &&
                 sys_thread_state(process->pid) != SYS_GONE;
    }
    return count;
}

static void vacate(struct thread *self, enum process_state state) {
    struct rusage children = {0};
    SYS_CALL(SYS_getrusage, RUSAGE_CHILDREN, &children);
    sampler_stop(self);
    stream_end_image();
    engine_lock(self);
    self->failed_tries = 0;
    engine_take_turn(self);
    tally_process();
    uint64_t cause = JOURNAL(self, .type = EVENT_WAKE);
    channels_stamp_all(self->stack.clock, cause);
    tell_parent(engine.process, self->stack.clock, cause);
    engine.process->children_cpu_ns = sys_usage_ns(&children);
    processes_seat(self, state, sys_clock_ns(CLOCK_PROCESS_CPUTIME_ID));
    threads_let_go();
    engine_unlock(self);
}

void processes_exit(struct thread *self) { vacate(self, PROCESS_EXITING); }

void processes_leave(struct thread *self) {
    engine.process->has_image = true;
    vacate(self, PROCESS_STARTING);
}
