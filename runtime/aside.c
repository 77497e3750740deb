#include "runtime/aside.h"

#include "runtime/clock.h"
#include "runtime/processes.h"
#include "runtime/threads.h"

#include <sys/mman.h>

enum { LAUNCHER_CHECK_NS = 100000000 };

void aside_step(void) {
    clock_let_go();
    tree->finished = tree->aside = true;
    engine.life->live = false;
    atomic_thread_fence(memory_order_seq_cst);
    clock_aside_now(); /* which takes in any reading made meanwhile */
    /* Those that wait for a thread with no deadline sleep on: they must not wake for nothing in a
     * process that is running its destructors. */
    FOR_EACH_RECORD(thread) {
        const struct actor *actor = &thread->actor;
        thread->visit_at = 0;
        if (actor->state != ACTOR_BLOCKED || actor->wait.deadline < VTIME_NEVER) {
            engine_ring(thread);
        }
    }
    schedule_release_held(&tree->schedule);
}

void aside_check_launcher(void) {
    int64_t now = engine_real_ns();
    if (engine.config.launcher_pid && now - tree->launcher_seen_at > LAUNCHER_CHECK_NS) {
        tree->launcher_seen_at = now;
        if (sys_thread_state(engine.config.launcher_pid) == SYS_GONE) {
            engine_fault(FAULT_LAUNCHER);
        }
    }
}

void aside_desert(struct thread *self) {
    static struct thread_sums sums;
    vtime_t now = clock_aside_now();
    struct thread *own = engine_enter();
    if (own) {
        processes_leave(own);
    }
    engine.life->live = false;
    engine.config.records = engine.config.listens = false;
    struct tree_clocks clocks = tree->clocks;
    SYS_CALL(SYS_mmap, tree, engine.session->tree_size, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1);
    tree->clocks = clocks;
    tree->clocks.latest = now;
    tree->clocks.aside_lead_ns = now - sys_clock_ns(CLOCK_MONOTONIC);
    tree->costs = engine.config.costs;
    tree->finished = tree->aside = engine.life->owns_records = true;
    schedule_init(&tree->schedule, 1, &tree->costs, now, NULL);
    self->sums = &sums;
    self->totals = sums.totals;
    self->process = tree->processes;
    region_stack_init(&self->stack, now, 0, &sums.totals[REGION_OUTSIDE], RATIO_ONE);
    meter_start(&self->meter, &engine.meter_host);
    engine_self = self;
}
