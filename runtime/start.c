#include "runtime/start.h"

#include "runtime/aims.h"
#include "runtime/attach.h"
#include "runtime/clock.h"
#include "runtime/directory.h"
#include "runtime/hooks.h"
#include "runtime/journal.h"
#include "runtime/markers.h"
#include "runtime/patch.h"
#include "runtime/tally.h"
#include "runtime/threads.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LATCH_SPINS = 200, REHEARSALS = 15, REHEARSAL_PAIRS = 32 };

static struct start_hooks hooks;

static void resume(struct actor *actor) { engine_ring(thread_of(actor)); }

static void rehearse_markers(void) {
    markers_rehearse(markers_code(SITE_REHEARSAL, REGION_SCRATCH, MARKER_BEGIN));
    markers_rehearse(markers_code(SITE_REHEARSAL, REGION_SCRATCH, MARKER_END));
}

static void rehearse_wrapped_lock(void) { hooks.cycle_lock(true); }
static void rehearse_native_lock(void) { hooks.cycle_lock(false); }

static void rehearse_resume(void) {
    for (int event = 0; event < 2; event++) {
        struct thread *self = engine_claim();
        sys_drain();
        engine_catch_up(self);
        engine_leave(self);
    }
}

static vtime_t busy_so_far(struct thread *self) {
    self->in_program = false;
    engine_catch_up(self);
    engine_leave(self);
    return self->stack.busy_ns;
}

/* The time that the thread's clock is charged for one event: the median over some short batches. */
static vtime_t cost_of(struct thread *self, void (*pair_of_events)(void)) {
    vtime_t sorted[REHEARSALS];
    for (int batch = 0; batch < REHEARSALS; batch++) {
        pair_of_events();
        vtime_t before = busy_so_far(self);
        for (int pair = 0; pair < REHEARSAL_PAIRS; pair++) {
            pair_of_events();
        }
        vtime_t cost = busy_so_far(self) - before;
        int place = batch;
        for (; place > 0 && sorted[place - 1] > cost; place--) {
            sorted[place] = sorted[place - 1];
        }
        sorted[place] = cost;
    }
    return sorted[REHEARSALS / 2] / (2 * (vtime_t)REHEARSAL_PAIRS);
}

/* Runs the runtime's quick paths on nothing, with the clock put back afterwards. */
static void measure_overheads(struct thread *self) {
    struct region_stack before = self->stack;
    struct session_config config = engine.config;
    engine.config.strict = engine.config.records = false;
    /* So that no tick is taken for a sample. */
    self->waiting = true;
    self->call.kind = WAIT_UNSEEN;
    self->stack.top->scale = RATIO_ONE;
    self->visit_at = VTIME_NEVER;
    struct overheads overheads = {.marker_ns = cost_of(self, rehearse_markers),
                                  .lock_ns = cost_of(self, rehearse_wrapped_lock) -
                                             cost_of(self, rehearse_native_lock),
                                  .resume_ns = cost_of(self, rehearse_resume)};
    engine.overheads = overheads;
    engine.session->totals.event_ns = overheads.marker_ns;
    engine.config.strict = config.strict;
    engine.config.records = config.records;
    self->waiting = false;
    self->journal.remodelled_ns = 0;
    self->totals[REGION_OUTSIDE].host_ns = 0;
    self->stack = before;
    self->visit_at = 0;
}

static void on_process_exit(int status, void *unused) {
    (void)unused;
    start_finish(status);
}

static void start_engine(struct session *session, vtime_t cpu_ns) {
    volatile bool *live = sys_map(SYS_PAGE_SIZE);
    engine.session = session;
    atomic_store(&session->state, SESSION_RUNNING);
    if (!live || SYS_CALL(SYS_madvise, live, SYS_PAGE_SIZE, MADV_WIPEONFORK) < 0 ||
        !threads_init()) {
        engine_fault(FAULT_MEMORY);
        return;
    }
    struct session_config *config = &engine.config;
    *config = session->config;
    engine.pid = session->program_pid;
    engine.spins = config->host_cores > 1 ? LATCH_SPINS : 0;
    engine.next_release = VTIME_NEVER;
    engine.locks.costs = &config->costs;
    meter_host_init(&engine.meter_host, &config->host);
    /* Unwarped on as many cores as the target has, threads drift no further apart than the host's
     * own scheduler lets them, and the dearer timer would buy nothing. */
    engine.warped = directory_load();
    engine.paces = engine.warped || config->cores != config->host_cores;

    /* After exec, time goes on from where the last image left it. */
    vtime_t start = session->totals.elapsed_ns ? session->totals.elapsed_ns : cpu_ns;
    schedule_init(&engine.schedule, config->cores, &config->costs, start, resume);
    engine.schedule.host_cores = config->strict ? 0 : config->host_cores;
    /* Where the host is the target, its order is a true one, and a replay works the times out anew.
     */
    engine.schedule.forgiving = config->records && !engine.paces;
    tick_init(hooks.sigaction);
    session->thread_layout =
        (struct thread_layout){.record = (char *)&engine_self - (char *)__builtin_thread_pointer(),
                               .id = offsetof(struct thread, id),
                               .in_program = offsetof(struct thread, in_program),
                               .waiting = offsetof(struct thread, waiting)};
    aims_load();
    hooks_load();
    patch_loaded_modules();
    /* Only now, so that the wait for the command's answers does not pass for the program's. */
    engine.start_cycles = sys_cycles();
    engine.began_ns = sys_clock_ns(CLOCK_MONOTONIC) - config->epoch_ns;
    clock_start(start);
    *live = true;
    engine.live = live;
    struct thread *self = threads_adopt(start);
    if (self) {
        measure_overheads(self);
        meter_resume(&self->meter);
    }
    engine.watches_locks = config->records || engine.aimed[AIM_LOCK] || engine.aimed[AIM_SAMPLED];
}

void start_runtime(void) {
    static _Atomic bool begun;
    if (!environ || atomic_load_explicit(&begun, memory_order_relaxed) ||
        atomic_exchange(&begun, true)) {
        return;
    }
    vtime_t cpu_ns = sys_clock_ns(CLOCK_THREAD_CPUTIME_ID);
    hooks = start_hooks();
    struct session *session = attach_session();
    if (session) {
        start_engine(session, cpu_ns);
    }
}

struct thread *engine_adopt(void) {
    start_runtime();
    if (!engine_self && engine_is_live()) {
        threads_adopt(0);
    }
    return engine_self;
}

void start_finish(int exit_status) {
    /* A child of vfork shares our memory, so only its process id tells it apart. */
    if (!engine_is_live() || SYS_CALL(SYS_getpid) != engine.pid || engine.finished) {
        return;
    }
    struct thread *self = engine_enter();
    if (self) {
        markers_close_all(self);
        engine_lock(self);
        self->failed_tries = 0;
        engine_take_turn(self);
        JOURNAL(self, .type = EVENT_FINISH);
        tally_finish(self->stack.clock);
        engine_unlock(self);
        if (engine.config.records) {
            /* The last samples must be read while their libraries are still there. */
            stream_ask(NULL, STREAM_MODULES, 1, NULL);
        }
        engine_leave(self);
    } else {
        /* The last thread has ended already, or this is a handler whose thread may hold the latch.
         */
        tally_finish(engine.schedule.present);
    }
    attach_hand_over(engine.session, exit_status & 0xff);
}

__attribute__((constructor)) static void on_load(void) {
    start_runtime();
    if (engine_is_live()) {
        /* Registered before the loader's own handler, so it runs after every destructor. */
        on_exit(on_process_exit, NULL);
    }
}

__attribute__((visibility("default"))) void warp_module_loaded(void) {
    start_runtime();
    struct thread *self = engine_enter();
    if (self) {
        patch_loaded_modules();
        engine_leave(self);
    }
}
