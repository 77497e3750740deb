#include "runtime/births.h"

#include "runtime/hooks.h"
#include "runtime/journal.h"
#include "runtime/locks.h"
#include "runtime/processes.h"
#include "runtime/tally.h"
#include "runtime/threads.h"
#include "runtime/timerfds.h"

static __thread struct {
    struct birth birth;
    struct thread_sums *sums;
} forking __attribute__((tls_model("initial-exec")));

static void become(struct process *process) {
    enum { KEY_SERIALS = 1 << (62 - STREAM_ADDRESS_BITS) };
    engine.process = process;
    engine.key_bits = ++tree->last_serial % KEY_SERIALS << STREAM_ADDRESS_BITS;
    process->pid = engine.pid;
    process->state = PROCESS_FOLLOWED;
    process->seat->tid = engine_tid;
    process->seat = NULL;
}

/* With the latch. A process with one thread, which the schedule has yet to hear of; or null. */
static struct process *conceive(enum process_state state, int parent_pid, vtime_t clock,
                                uint64_t seed) {
    struct thread *thread = threads_add(clock, seed);
    if (!thread) {
        return NULL;
    }
    struct process *process = processes_new(state, parent_pid);
    threads_assign(thread, process);
    processes_seat(thread, state, 0);
    return process;
}

/* system and popen never learn their child's id, and posix_spawn may learn it late. */
static struct process *find_expected(int parent_pid) {
    struct process *oldest = NULL;
    for (uint32_t index = 0; index < tree->process_count; index++) {
        struct process *process = &tree->processes[index];
        if (process->state == PROCESS_STARTING && !process->pid &&
            process->parent_pid == parent_pid && (!oldest || process->serial < oldest->serial)) {
            oldest = process;
        }
    }
    return oldest;
}

struct thread *births_join(vtime_t cpu_ns) {
    int parent_pid = (int)SYS_CALL(SYS_getppid);
    engine_settle();
    struct process *process = processes_find(engine.pid);
    if (process && process->state != PROCESS_STARTING) {
        /* An exec that no wrapper saw, or an earlier owner of the id. */
        processes_end(process);
        process = NULL;
        cpu_ns = 0;
    }
    if (!process && !(process = find_expected(parent_pid)) &&
        !(process = conceive(PROCESS_STARTING, parent_pid, tree->schedule.present,
                             engine.config.seed + engine.session->totals.threads))) {
        return NULL;
    }
    struct thread *self = process->seat;
    for (struct thread *thread = process->threads, *next; thread; thread = next) {
        next = thread->next_in_process;
        if (thread != self) {
            threads_remove(thread);
            engine_ring_again();
        }
    }
    if (self->actor.state == ACTOR_BLOCKED) {
        schedule_withdraw(&tree->schedule, &self->actor, tree->schedule.present);
    }
    processes_advance(process, cpu_ns);
    become(process);
    return threads_furnish(self) ? self : NULL;
}

static struct birth prepare(struct thread *self, enum process_state state) {
    engine.session->totals.children++;
    struct process *process = conceive(state, engine.pid, self->stack.clock, self->children_seed++);
    if (!process) {
        return (struct birth){0};
    }
    process->seat->journal.created_by = JOURNAL(self, .type = EVENT_CREATE, .key = self->caller);
    return (struct birth){process, process->serial};
}

/* The child is in the regions that its parent is in, but has passed no gate and holds no lock. */
static void inherit(struct thread *child, const struct thread *parent) {
    struct region_stack *stack = &child->stack;
    stack->frames[0].totals = parent->stack.frames[0].totals;
    for (const struct region_frame *frame = parent->stack.frames + 1;
         frame <= parent->stack.top && frame->site != SITE_LOCK; frame++) {
        struct region_frame *copy = ++stack->top;
        *copy = *frame;
        copy->busy_at_entry = copy->waited_at_entry = copy->began_ns = copy->gate = 0;
        copy->site = frame->site == SITE_HOOK ? SITE_HOOK : SITE_INHERITED;
    }
    child->ticker_blocked = parent->ticker_blocked;
    child->stack_top = parent->stack_top;
}

void births_prepare_fork(void) {
    struct thread *self = engine_enter();
    forking.birth = (struct birth){0};
    if (!self) {
        return;
    }
    engine_lock(self);
    tally_flush(self);
    hooks_flush_calls(self);
    forking.birth = prepare(self, PROCESS_FORKING);
    forking.sums = self->sums;
    if (forking.birth.process) {
        inherit(forking.birth.process->seat, self);
    }
    engine_unlock(self);
    engine_leave(self);
}

void births_enter_child(void) {
    struct birth birth = forking.birth;
    int parent_pid = engine.pid;
    forking.birth = (struct birth){0};
    /* In a namespace of its own, its ids would mean other threads to the rest of the tree. */
    if (!birth.process || sys_pid_namespace() != tree->pid_namespace) {
        return;
    }
    engine_tid = engine.pid = (int)SYS_CALL(SYS_getpid);
    engine.ring_count = 0;
    locks_forget_all();
    timerfds_forget_all();
    threads_let_go();
    engine_latch();
    struct process *process = tree->aside ? NULL : births_process(birth);
    struct thread *self = process ? process->seat : NULL;
    if (self) {
        /* The parent has set the clock, unless it is still in fork. */
        self->stack.clock = vtime_max(self->stack.clock, self->actor.clock);
        become(process);
        threads_inherit(self, forking.sums);
        stream_fork(parent_pid);
        engine.life->live = engine.life->owns_records = true;
    }
    engine_unlatch();
    if (self) {
        threads_begin(self, true);
    }
}

/* With the latch. */
static void learn_pid(struct birth birth, int pid) {
    struct process *process = births_process(birth);
    if (!process || process->pid) {
        return;
    }
    if (pid < 0) {
        threads_remove(process->seat);
        process->state = PROCESS_FREE;
        engine.session->totals.children--;
    } else if (!pid) {
        processes_end(process);
    } else if (!processes_find(pid)) {
        /* Otherwise the child took a sibling's record, and that sibling will take this one. */
        process->pid = pid;
    }
}

void births_forked(int pid) {
    struct birth birth = forking.birth;
    struct thread *self = birth.process ? engine_enter() : NULL;
    forking.birth = (struct birth){0};
    if (!self) {
        return;
    }
    engine_lock(self);
    learn_pid(birth, pid);
    struct process *process = births_process(birth);
    if (process && process->state == PROCESS_FORKING) {
        schedule_add(&tree->schedule, &process->seat->actor, self->stack.clock);
    }
    engine_unlock(self);
    engine_leave(self);
}

struct birth births_prepare_spawn(bool has_image) {
    struct thread *self = engine_enter();
    if (!self) {
        return (struct birth){0};
    }
    engine_lock(self);
    struct birth birth = prepare(self, PROCESS_STARTING);
    if (birth.process) {
        struct thread *seat = birth.process->seat;
        birth.process->has_image = has_image;
        schedule_add(&tree->schedule, &seat->actor, self->stack.clock);
        threads_announce(seat);
    }
    engine_unlock(self);
    engine_leave(self);
    return birth;
}

/* Not engine_enter, which might wait for the very clock that nobody can read until we are done. */
void births_spawned(struct birth birth, int pid) {
    struct thread *self = birth.process ? engine_claim() : NULL;
    if (self) {
        engine_latch();
        learn_pid(birth, pid);
        engine_settle();
        engine_unlatch();
        engine_leave_quickly(self, 0);
    }
}

/* Without the latch, whose holder would seem to be the parent.  */
void births_announce_exec(struct birth birth, bool has_image) {
    struct process *process = births_process(birth);
    if (process && process->state == PROCESS_STARTING) {
        process->has_image = has_image;
        process->pid = (int)SYS_CALL(SYS_getpid);
    }
}

struct thread *births_prepare_exec(void) {
    struct thread *self = SYS_CALL(SYS_getpid) == engine.pid ? engine_enter() : NULL;
    if (!self) {
        return NULL;
    }
    stream_end_image();
    engine_lock(self);
    tally_flush(self);
    hooks_flush_calls(self);
    engine.process->has_image = true;
    processes_seat(self, PROCESS_STARTING, sys_clock_ns(CLOCK_PROCESS_CPUTIME_ID));
    engine_unlock(self);
    return self;
}

void births_exec_failed(struct thread *self) {
    if (self) {
        engine_latch();
        if (engine.process->seat == self) {
            processes_advance(engine.process, sys_clock_ns(CLOCK_PROCESS_CPUTIME_ID));
            engine.process->state = PROCESS_FOLLOWED;
            engine.process->seat = NULL;
        }
        engine_rejoin(self, false);
        engine_unlock(self);
        engine_leave(self);
    }
}
