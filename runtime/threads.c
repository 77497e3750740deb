#include "runtime/threads.h"

#include "runtime/hooks.h"
#include "runtime/journal.h"
#include "runtime/markers.h"
#include "runtime/processes.h"
#include "runtime/sampler.h"
#include "runtime/tally.h"
#include "runtime/tick.h"

#include <limits.h>

_Static_assert((int)SESSION_MAX_THREADS <= (int)SCHEDULE_MAX_ACTORS, "the schedule holds them all");

/* libc's frames below a start routine fit in this. Above them lie the thread's own variables. */
enum { LIBC_FRAMES_SIZE = 640 };

extern void *__libc_stack_end __attribute__((visibility("default")));

static struct thread_sums *free_sums; /* guarded by the engine's latch */
static pthread_key_t exit_key;

/* Stands for every thread that we have let go. It is never in the program, so all wrappers step
 * aside. */
static struct thread outsider;

void threads_let_go(void) { engine_self = &outsider; }

static struct thread **handle_chain(uintptr_t key) {
    return &tree->by_handle[key_hash(key, TREE_HANDLE_BITS)];
}

struct thread *threads_find(pthread_t handle) {
    struct thread *thread = *handle_chain(threads_key(handle));
    while (thread && thread->key != threads_key(handle)) {
        thread = thread->next_by_handle;
    }
    return thread;
}

static void forget_handle(struct thread *thread) {
    struct thread **link = handle_chain(thread->key);
    while (*link && *link != thread) {
        link = &(*link)->next_by_handle;
    }
    if (*link) {
        *link = thread->next_by_handle;
    }
    thread->key = 0;
}

/* Forgets all that meant something only to the record's last thread, or to its last image. */
static void clear(struct thread *thread) {
    thread->held_count = thread->failed_tries = thread->lock_aim_count = 0;
    thread->in_program = thread->waiting = thread->overdue = thread->ticker_blocked = false;
    thread->cancel_requested = thread->call_blocked = thread->napping = false;
    thread->idle_ns = thread->visit_at = thread->spun_ns = thread->exit_rounds = 0;
    thread->ticker.kind = thread->kernel_ticker.kind = TICKER_NONE;
    thread->timer_slack_ns = thread->meter.slept_ns = thread->marked_at[0] = thread->marked_at[1] =
        0;
    thread->spin = (struct spin_signs){.yielded_at = -VTIME_NEVER};
    thread->awaited = thread->stack_top = 0;
    thread->routine = NULL;
    thread->sums = NULL;
    __builtin_memset(thread->memos, 0, sizeof thread->memos);
    if (engine.config.listens) {
        __builtin_memset(thread->kinds, 0, sizeof thread->kinds);
    }
}

struct thread *threads_add(vtime_t clock, uint64_t seed) {
    struct thread *thread = tree->free_records;
    if (thread) {
        tree->free_records = thread->next_free;
    } else if (tree->record_count < tree->capacity) {
        thread = &tree->records[tree->record_count++];
    } else {
        engine_fault(tree->capacity < SESSION_MAX_THREADS ? FAULT_MEMORY : FAULT_THREADS);
        return NULL;
    }
    clear(thread);
    __builtin_memset(&thread->journal, 0, offsetof(struct journal, sums));
    thread->sharing = (struct sharing){0};
    thread->actor.clock = clock;
    thread->id = (uint32_t)(engine.session->totals.threads++ % UINT32_MAX + 1);
    region_stack_init(&thread->stack, clock, region_mix(seed), NULL,
                      engine.regions[REGION_OUTSIDE].coherence_scale);
    thread->children_seed = region_mix(~seed);
    tree->live_count++;
    return thread;
}

void threads_assign(struct thread *thread, struct process *process) {
    thread->process = process;
    thread->previous_in_process = NULL;
    if ((thread->next_in_process = process->threads)) {
        process->threads->previous_in_process = thread;
        process->had_threads = true;
    }
    process->threads = thread;
}

static void leave_regions(struct thread *thread) {
    struct region_stack *stack = &thread->stack;
    for (; stack->top > stack->frames; stack->top--) {
        if (stack->top->gate) {
            struct gate *gate = &tree->gates[stack->top->gate - 1];
            gate_leave(gate);
            schedule_wake(&tree->schedule, &(struct wakeup){.key = (uintptr_t)gate, .count = 1});
        }
    }
}

bool threads_furnish(struct thread *thread) {
    struct thread_sums *sums = free_sums;
    if (sums) {
        free_sums = sums->next_free;
    } else if (!(sums = sys_map(sizeof *sums))) {
        engine_fault(FAULT_MEMORY);
        return false;
    }
    for (; sums->used_count; sums->used_count--) {
        sums->is_used[sums->used[sums->used_count - 1]] = false;
    }
    clear(thread);
    forget_handle(thread);
    leave_regions(thread);
    thread->sums = sums;
    thread->totals = sums->totals;
    thread->stack.top->totals = thread_totals(thread, REGION_OUTSIDE);
    thread->stack.sampled = (struct sampled){0};
    return true;
}

void threads_inherit(struct thread *thread, struct thread_sums *sums) {
    free_sums = NULL; /* another thread may have been changing the list */
    thread->sums = sums;
    thread->totals = sums->totals;
}

void threads_announce(struct thread *thread) {
    if (!thread->journal.started) {
        thread->journal.started = true;
        JOURNAL(thread, .type = EVENT_START, .cause = thread->journal.created_by);
    }
}

/* With the latch. A thread is runnable once it exists: before that, pthread_create may itself take
 * a lock, and must not wait for the clock of the thread that it has yet to make. */
static void admit(struct thread *thread, pthread_t handle, vtime_t clock) {
    if (!thread->key) {
        thread->key = threads_key(handle);
        thread->next_by_handle = *handle_chain(thread->key);
        *handle_chain(thread->key) = thread;
    }
    if (thread->actor.state == ACTOR_GONE) {
        schedule_add(&tree->schedule, &thread->actor, clock);
    }
}

void threads_remove(struct thread *thread) {
    struct process *process = thread->process;
    struct thread *next = thread->next_in_process;
    struct thread *previous = thread->previous_in_process;
    *(previous ? &previous->next_in_process : &process->threads) = next;
    if (next) {
        next->previous_in_process = previous;
    }
    forget_handle(thread);
    if (thread->actor.state != ACTOR_GONE) {
        schedule_remove(&tree->schedule, &thread->actor, engine_real_ns());
    }
    leave_regions(thread);
    thread->id = 0;
    thread->tid = 0;
    thread->next_free = tree->free_records;
    tree->free_records = thread;
    tree->live_count--;
}

/* With the latch, for a thread of this process whose sums are in the session. */
static void retire(struct thread *thread) {
    if (thread->sums) {
        thread->sums->next_free = free_sums;
        free_sums = thread->sums;
    }
    threads_remove(thread);
}

/* With the latch. */
static struct thread *add_own(vtime_t clock, uint64_t seed) {
    struct thread *thread = threads_add(clock, seed);
    if (!thread) {
        return NULL;
    }
    threads_assign(thread, engine.process);
    if (!threads_furnish(thread)) {
        retire(thread);
        return NULL;
    }
    return thread;
}

void threads_begin(struct thread *self, bool counts_cpu) {
    engine_self = self;
    vtime_t cpu_ns = meter_start(&self->meter, &engine.meter_host);
    region_compute(&self->stack, counts_cpu ? cpu_ns : 0);
    self->tid = engine_tid = (int)SYS_CALL(SYS_gettid);
    if (!self->stack_top && self->tid == engine.pid && !counts_cpu) {
        self->stack_top = (uintptr_t)__libc_stack_end + sizeof(void *);
    }
    pthread_setspecific(exit_key, self);
    engine_latch();
    admit(self, pthread_self(), self->stack.clock);
    engine_rejoin(self, false);
    threads_announce(self);
    engine_unlock(self);
    self->caller = (uintptr_t)self->routine;
    self->caller_sp = self->stack_top;
    tick_start(self);
    engine_leave(self);
}

void threads_adopt(void) {
    threads_let_go();
    engine_latch();
    engine_settle();
    struct thread *self =
        add_own(tree->schedule.present, engine.config.seed + engine.session->totals.threads);
    engine_unlatch();
    if (self) {
        threads_begin(self, false);
    }
}

struct thread *threads_prepare(struct thread *self, void *(*routine)(void *), void *argument) {
    engine_lock(self);
    struct thread *child = add_own(self->stack.clock, self->children_seed++);
    if (child) {
        child->journal.created_by = JOURNAL(self, .type = EVENT_CREATE, .key = (uintptr_t)routine);
        child->routine = routine;
        child->argument = argument;
        child->ticker_blocked = self->ticker_blocked;
    }
    engine_unlock(self);
    return child;
}

void *threads_main(void *record) {
    struct thread *self = record;
    void *(*routine)(void *) = self->routine;
    void *argument = self->argument;
    vtime_t start_ns = costs_wake(&engine.config.costs, VTIME_NEVER).latency_ns;
    self->stack.clock += start_ns;
    self->idle_ns = start_ns;
    self->stack_top = (uintptr_t)__builtin_dwarf_cfa() + LIBC_FRAMES_SIZE;
    threads_begin(self, true);
    return routine(argument);
}

void threads_created(struct thread *self, struct thread *child, uint32_t id,
                     const pthread_t *handle) {
    engine_lock(self);
    if (!handle) {
        retire(child);
    } else if (child->id == id) {
        admit(child, *handle, self->stack.clock);
    }
    engine_unlock(self);
}

/* A destructor of thread-specific data, so it runs however the thread ends. It asks to be called
 * again for as long as it can, so that the program's own destructors are part of the thread's life.
 */
static void on_thread_exit(void *record) {
    struct thread *self = record;
    if (self != engine_self || !engine.life->owns_records) {
        return;
    }
    if (++self->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        pthread_setspecific(exit_key, self);
        return;
    }
    bool entered = engine_enter();
    sampler_stop(self);
    if (!entered) {
        return;
    }
    markers_close_all(self);
    if (engine.process->threads == self && !self->next_in_process &&
        engine.pid != engine.session->program_pid) {
        /* libc exits when the last thread does. */
        processes_exit(self);
        return;
    }
    engine_lock(self);
    /* In order, so that whoever joins it later cannot be earlier. */
    self->failed_tries = 0;
    engine_take_turn(self);
    engine_wake(self, self->key, 0, UINT32_MAX);
    JOURNAL(self, .type = EVENT_EXIT, .key = self->key);
    hooks_flush_calls(self);
    tally_flush(self);
    retire(self);
    threads_let_go();
    engine_settle();
    engine_unlatch();
}

bool threads_init(void) { return pthread_key_create(&exit_key, on_thread_exit) == 0; }
