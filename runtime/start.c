#include "runtime/start.h"

#include "runtime/aims.h"
#include "runtime/aside.h"
#include "runtime/attach.h"
#include "runtime/births.h"
#include "runtime/clock.h"
#include "runtime/directory.h"
#include "runtime/environment.h"
#include "runtime/hooks.h"
#include "runtime/journal.h"
#include "runtime/markers.h"
#include "runtime/patch.h"
#include "runtime/processes.h"
#include "runtime/runtimes.h"
#include "runtime/tally.h"
#include "runtime/threads.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LATCH_SPINS = 200, REHEARSALS = 15, REHEARSAL_PAIRS = 32 };

extern char __libc_single_threaded __attribute__((weak, visibility("default")));

static struct start_hooks hooks;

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
    tree->overheads = engine.overheads = overheads;
    engine.session->totals.event_ns = overheads.marker_ns;
    engine.config.strict = config.strict;
    engine.config.records = config.records;
    self->waiting = false;
    self->journal.remodelled_ns = 0;
    self->totals[REGION_OUTSIDE].host_ns = 0;
    self->stack = before;
    self->sharing = (struct sharing){.busy_ns = before.busy_ns};
    self->sums->latency_count = 0;
    self->visit_at = 0;
}

static void on_process_exit(int status, void *unused) {
    (void)unused;
    start_finish(status);
}

static void found_tree(vtime_t start) {
    const struct session_config *config = &engine.config;
    uint64_t capacity = (engine.session->tree_size - sizeof *tree) / sizeof *tree->records;
    tree->capacity = capacity < SESSION_MAX_THREADS ? (uint32_t)capacity : SESSION_MAX_THREADS;
    tree->costs = config->costs;
    tree->pid_namespace = sys_pid_namespace();
    tree->next_release = VTIME_NEVER;
    meter_host_init(&tree->meter_host, &config->host);
    schedule_init(&tree->schedule, config->cores, &tree->costs, start, NULL);
    tree->schedule.host_cores = config->strict ? 0 : config->host_cores;
    tree->schedule.mirrors = config->mirrors;
    tree->start_cycles = sys_cycles();
    tree->began_ns = sys_clock_ns(CLOCK_MONOTONIC) - config->epoch_ns;
}

static void load_settings(struct session *session) {
    struct session_config *config = &engine.config;
    engine.session = session;
    *config = session->config;
    engine.pid = (int)SYS_CALL(SYS_getpid);
    engine.spins = config->host_cores > 1 ? LATCH_SPINS : 0;
    engine.locks.costs = &config->costs;
    /* Unwarped on as many cores as the target has, threads drift no further apart than the host's
     * own scheduler lets them, and the dearer timer would buy nothing. */
    engine.warped = directory_load();
    engine.paces = engine.warped || config->cores != config->host_cores || !config->launcher_pid;
    session->thread_layout =
        (struct thread_layout){.id = offsetof(struct thread, id),
                               .in_program = offsetof(struct thread, in_program),
                               .waiting = offsetof(struct thread, waiting)};
}

static void instrument(void) {
    tick_init(hooks.sigaction);
    hooks.interpose_stdio();
    hooks_load(aims_load());
    patch_loaded_modules();
    runtimes_survey(!&__libc_single_threaded || __libc_single_threaded);
    pthread_atfork(births_prepare_fork, NULL, births_enter_child);
}

/* The record of the calling thread, or null if the process is not to be followed. */
static struct thread *join_tree(vtime_t cpu_ns) {
    if (sys_pid_namespace() != tree->pid_namespace) {
        return NULL;
    }
    engine_latch();
    struct thread *self = tree->aside ? NULL : births_join(cpu_ns);
    engine_unlatch();
    return self;
}

static void start_engine(struct attachment attachment, vtime_t cpu_ns) {
    struct life *life = sys_map(SYS_PAGE_SIZE);
    load_settings(attachment.session);
    if (!life || SYS_CALL(SYS_madvise, life, SYS_PAGE_SIZE, MADV_WIPEONFORK) < 0 ||
        !threads_init()) {
        engine_fault(FAULT_MEMORY);
        return;
    }
    if (attachment.first) {
        found_tree(cpu_ns);
        clock_start(cpu_ns);
    } else if (!tree->ready) {
        return; /* the first process could not start, or has only just begun to */
    }
    engine.meter_host = tree->meter_host;
    engine.overheads = tree->overheads;
    engine.start_cycles = tree->start_cycles;
    /* Until the end, wrappers that our own calls reach must do nothing. */
    threads_let_go();
    engine.life = life;
    struct thread *self = join_tree(attachment.first ? 0 : cpu_ns);
    if (!self) {
        return;
    }
    instrument();
    if (attachment.first) {
        /* Again, so that the wait for the command's answers does not pass for the program's. */
        clock_start(cpu_ns);
    }
    life->live = life->owns_records = true;
    threads_begin(self, false);
    if (attachment.first) {
        measure_overheads(self);
        meter_resume(&self->meter);
        tree->ready = true;
    } else if (engine.config.records) {
        engine_latch();
        JOURNAL(self, .type = EVENT_START); /* what it has computed since exec has no samples */
        engine_unlatch();
    }
    engine.watches_locks =
        engine.config.records || engine.aimed[AIM_LOCK] || engine.aimed[AIM_SAMPLED];
}

void start_runtime(void) {
    static _Atomic bool begun;
    if (!environ || atomic_load_explicit(&begun, memory_order_relaxed) ||
        atomic_exchange(&begun, true)) {
        return;
    }
    vtime_t cpu_ns = sys_clock_ns(CLOCK_PROCESS_CPUTIME_ID);
    hooks = start_hooks();
    struct attachment attachment = attach_session();
    environment_take_over();
    if (attachment.session) {
        start_engine(attachment, cpu_ns);
    }
}

bool start_embedded(void) {
    struct attachment attachment = attach_embedded();
    if (attachment.session) {
        start_engine(attachment, 0);
        on_exit(on_process_exit, NULL);
    }
    return engine_is_live();
}

struct thread *engine_adopt(void) {
    start_runtime();
    if (!engine_self && engine_is_live()) {
        threads_adopt();
    }
    return engine_self;
}

static void finish_program(struct thread *self) {
    /* The last samples must be read while their libraries are still there. */
    stream_end_image();
    engine_lock(self);
    self->failed_tries = 0;
    engine_take_turn(self);
    JOURNAL(self, .type = EVENT_FINISH);
    uint64_t survivors = tree->finished ? 0 : processes_count_survivors();
    engine.session->totals.survivors = survivors;
    tally_finish(self->stack.clock);
    if (survivors) {
        aside_step();
    }
    engine_unlock(self);
    engine_leave(self);
}

void start_finish(int exit_status) {
    static _Atomic bool begun;
    /* A child of vfork shares our memory, so only its process id tells it apart. */
    if (!engine.session || SYS_CALL(SYS_getpid) != engine.pid ||
        atomic_exchange(&begun, engine.pid == engine.session->program_pid)) {
        return;
    }
    struct thread *self = engine_enter();
    if (self) {
        markers_close_all(self);
    }
    if (engine.pid != engine.session->program_pid) {
        if (self) {
            processes_exit(self);
        } else if (engine_self && engine_is_live()) {
            /* A handler that interrupted us, perhaps with the latch. Its counts would be lost. */
            tally_flush(engine_self);
        }
        return;
    }
    if (self) {
        finish_program(self);
    } else if (engine_is_live()) {
        /* The last thread has ended already, or this is a handler whose thread may hold the latch.
         */
        tally_finish(tree->schedule.present);
    }
    attach_hand_over(engine.session, exit_status & 0xff);
}

__attribute__((constructor)) static void on_load(void) {
    start_runtime();
    if (engine.session) {
        /* Registered before the loader's own handler, so it runs after every destructor. */
        on_exit(on_process_exit, NULL);
    }
}

__attribute__((visibility("default"))) void warp_module_loaded(void) {
    start_runtime();
    struct thread *self = engine_enter();
    if (self) {
        /* It may be unloaded again before the command would look by itself. */
        if (patch_loaded_modules() && engine.config.records) {
            stream_ask(NULL, STREAM_MODULES, 0, NULL);
        }
        engine_leave(self);
    }
}
