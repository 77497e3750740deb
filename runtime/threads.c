#include "runtime/threads.h"

#include "runtime/hooks.h"
#include "runtime/journal.h"
#include "runtime/markers.h"
#include "runtime/sampler.h"
#include "runtime/tally.h"
#include "runtime/tick.h"

#include <limits.h>

_Static_assert((int)SESSION_MAX_THREADS <= (int)SCHEDULE_MAX_ACTORS, "the schedule holds them all");

enum {
    HANDLE_BITS = 10,
    /* libc's frames below a start routine fit in this. Above them lie the thread's own variables.
     */
    LIBC_FRAMES_SIZE = 640,
};

extern void *__libc_stack_end __attribute__((visibility("default")));

/* Guarded by the engine's latch. */
static struct thread *by_handle[1 << HANDLE_BITS];
static struct thread *free_records;
static uint32_t live_count;

static pthread_key_t exit_key;

/* Stands for every thread that we have let go. It is never in the program, so all wrappers step
 * aside. */
static struct thread outsider;

static struct thread **handle_chain(pthread_t handle) {
    return &by_handle[key_hash(threads_key(handle), HANDLE_BITS)];
}

struct thread *threads_find(pthread_t handle) {
    struct thread *thread = *handle_chain(handle);
    while (thread && thread->handle != handle) {
        thread = thread->next_by_handle;
    }
    return thread;
}

static struct thread *blank_record(void) {
    struct thread *thread = free_records;
    if (!thread) {
        if ((thread = sys_map(sizeof *thread))) {
            thread->stack.top = thread->stack.frames;
            thread->next_record = engine.records;
            engine.records = thread;
        }
        return thread;
    }
    free_records = thread->next_free;
    for (uint32_t index = 0; index < thread->used_count; index++) {
        thread->is_used[thread->used[index]] = false;
    }
    thread->used_count = thread->held_count = thread->failed_tries = 0;
    thread->waiting = thread->overdue = thread->cancel_requested = thread->call_blocked = false;
    thread->idle_ns = thread->exit_rounds = 0;
    thread->lock_aim_count = 0;
    if (engine.watches_locks) {
        __builtin_memset(&thread->journal, 0, offsetof(struct journal, sums));
        __builtin_memset(thread->kinds, 0, sizeof thread->kinds);
        __builtin_memset(thread->memos, 0, sizeof thread->memos);
    }
    return thread;
}

/* With the latch. */
static struct thread *add_thread(vtime_t clock, uint64_t seed) {
    struct thread *thread = live_count < SESSION_MAX_THREADS ? blank_record() : NULL;
    if (!thread) {
        engine_fault(live_count < SESSION_MAX_THREADS ? FAULT_MEMORY : FAULT_THREADS);
        return NULL;
    }
    live_count++;
    engine.session->totals.threads++;
    thread->id = (uint32_t)(engine.session->totals.threads % UINT32_MAX);
    region_stack_init(&thread->stack, clock, region_mix(seed),
                      thread_totals(thread, REGION_OUTSIDE),
                      engine.regions[REGION_OUTSIDE].coherence_scale);
    thread->children_seed = region_mix(~seed);
    return thread;
}

/* With the latch. A thread is runnable once it exists: before that, pthread_create may itself take
 * a lock, and must not wait for the clock of the thread that it has yet to make. */
static void admit(struct thread *thread, pthread_t handle, vtime_t clock) {
    if (thread->actor.state == ACTOR_GONE) {
        thread->handle = handle;
        thread->next_by_handle = *handle_chain(handle);
        *handle_chain(handle) = thread;
        schedule_add(&engine.schedule, &thread->actor, clock);
    }
}

/* With the latch. */
static void remove_thread(struct thread *thread) {
    struct thread **link = handle_chain(thread->handle);
    while (*link && *link != thread) {
        link = &(*link)->next_by_handle;
    }
    if (*link) {
        *link = thread->next_by_handle;
    }
    if (thread->actor.state != ACTOR_GONE) {
        schedule_remove(&engine.schedule, &thread->actor, engine_real_ns());
    }
    thread->handle = 0;
    thread->id = 0;
    thread->tid = 0;
    thread->next_free = free_records;
    free_records = thread;
    live_count--;
}

/* Makes `self` the calling thread's record, inside the runtime. Returns its CPU time so far. */
static vtime_t move_in(struct thread *self) {
    engine_self = self;
    vtime_t cpu_ns = meter_start(&self->meter, &engine.meter_host);
    self->tid = (int)SYS_CALL(SYS_gettid);
    pthread_setspecific(exit_key, self);
    return cpu_ns;
}

static void report_in(struct thread *self) {
    engine_latch();
    admit(self, pthread_self(), self->stack.clock);
    engine_rejoin(self, false);
    JOURNAL(self, .type = EVENT_START, .cause = self->journal.created_by);
    bool ticks = live_count > 1 || engine.config.listens;
    engine_unlock(self);
    self->caller = (uintptr_t)self->routine;
    self->caller_sp = self->stack_top;
    if (ticks) {
        tick_start(self);
    }
    engine_leave(self);
}

struct thread *threads_adopt(vtime_t clock) {
    engine_self = &outsider;
    engine_latch();
    engine_settle();
    struct thread *self = add_thread(vtime_max(clock, engine.schedule.present),
                                     engine.config.seed + engine.session->totals.threads);
    engine_unlatch();
    if (self) {
        self->ticker_blocked = false;
        self->stack_top =
            SYS_CALL(SYS_gettid) == engine.pid ? (uintptr_t)__libc_stack_end + sizeof(void *) : 0;
        move_in(self);
        report_in(self);
    }
    return self;
}

struct thread *threads_prepare(struct thread *self, void *(*routine)(void *), void *argument) {
    tick_start(self);
    engine_lock(self);
    struct thread *child = add_thread(self->stack.clock, self->children_seed++);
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
    region_compute(&self->stack, move_in(self));
    report_in(self);
    return routine(argument);
}

void threads_created(struct thread *self, struct thread *child, uint32_t id,
                     const pthread_t *handle) {
    engine_lock(self);
    if (!handle) {
        remove_thread(child);
        engine.session->totals.threads--;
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
    if (++self->exit_rounds < PTHREAD_DESTRUCTOR_ITERATIONS) {
        pthread_setspecific(exit_key, self);
        return;
    }
    if (!engine_enter()) {
        return;
    }
    markers_close_all(self);
    sampler_stop(self);
    engine_lock(self);
    /* In order, so that whoever joins it later cannot be earlier. */
    self->failed_tries = 0;
    engine_take_turn(self);
    engine_wake(self, threads_key(self->handle), 0, UINT32_MAX);
    JOURNAL(self, .type = EVENT_EXIT, .key = threads_key(self->handle));
    hooks_flush_calls(self);
    tally_flush(self);
    remove_thread(self);
    engine_self = &outsider;
    engine_settle();
    engine_unlatch();
}

bool threads_init(void) { return pthread_key_create(&exit_key, on_thread_exit) == 0; }
