#include "runtime/tally.h"

#include "runtime/hooks.h"

static bool is_open(void) { return !tree->finished && engine_is_live(); }

static void publish_progress(vtime_t clock) {
    struct session_totals *totals = &engine.session->totals;
    totals->elapsed_ns = cores_time_at(&tree->schedule.cores.at, clock);
    totals->schedule_breaks += tree->schedule.breaks;
    tree->schedule.breaks = 0;
}

/* Whether any runnable thread will report its clock by itself. */
static bool has_reporter(const struct heap *active) {
    for (uint32_t index = 0; index < active->count; index++) {
        const struct thread *thread =
            thread_of(CONTAINER_OF(active->nodes[index], struct actor, by_clock));
        if (thread->process->seat != thread) {
            return true;
        }
    }
    return false;
}

void tally_idleness(void) {
    const struct schedule *schedule = &tree->schedule;
    struct session *session = engine.session;
    bool idle = !has_reporter(&schedule->active);
    if ((idle || session->idle_since_ns) && is_open()) {
        /* First, or the launcher could count a stretch twice. */
        __atomic_store_n(&session->idle_since_ns, 0, __ATOMIC_SEQ_CST);
        publish_progress(schedule->present);
        int64_t since = schedule->active.count ? engine_real_ns() : schedule->quiet_since;
        __atomic_store_n(&session->idle_since_ns,
                         idle ? engine.config.epoch_ns + tree->began_ns + since : 0,
                         __ATOMIC_RELEASE);
    }
}

void tally_busy(struct thread *thread) {
    struct region_frame *whole_life = &thread->stack.frames[0];
    engine.session->totals.busy_ns +=
        is_open() ? thread->stack.busy_ns - whole_life->busy_at_entry : 0;
    whole_life->busy_at_entry = thread->stack.busy_ns;
}

static void flush_latencies(struct thread_sums *sums) {
    for (uint32_t index = 0; index < sums->latency_count; index++) {
        const struct latency_note *note = &sums->latencies[index];
        if (note->region < SESSION_MAX_REGIONS) {
            engine.session->latencies[note->region].counts[note->bucket]++;
        }
    }
    sums->latency_count = 0;
}

void tally_flush(struct thread *thread) {
    if (!is_open()) {
        return;
    }
    struct session *session = engine.session;
    flush_latencies(thread->sums);
    for (uint32_t index = 0; index < thread->sums->used_count; index++) {
        uint32_t region = thread->sums->used[index];
        struct region_totals *own = &thread->totals[region];
        if (region < SESSION_MAX_REGIONS) {
            struct region_totals *sum = &session->regions[region].totals;
            sum->entries += own->entries;
            sum->warped_entries += own->warped_entries;
            sum->progress += own->progress;
            sum->samples += own->samples;
            sum->busy_ns += own->busy_ns;
            sum->waited_ns += own->waited_ns;
            sum->host_ns += own->host_ns;
        } else if (region == REGION_OUTSIDE) {
            session->totals.outside_host_ns += own->host_ns;
        }
        *own = (struct region_totals){0};
    }
    tally_busy(thread);
    session->totals.lock_collisions += thread->collisions;
    session->totals.holds += thread->yields;
    thread->collisions = thread->yields = 0;
    publish_progress(tree->schedule.present);
}

void tally_unexplained_wait(enum wait_kind kind, vtime_t waited_ns) {
    struct session_totals *totals = &engine.session->totals;
    if (!is_open() || waited_ns <= 0) {
        return;
    }
    if (kind == WAIT_UNSEEN) {
        totals->unseen_waits++;
        totals->unseen_wait_ns += waited_ns;
    } else if (kind == WAIT_OUTSIDE || kind == WAIT_CHANNEL) {
        totals->outside_wait_ns += waited_ns;
    }
}

/* The thread may still be running, so its stack is read and left as it is. */
static void add_open_regions(struct thread *thread) {
    const struct region_stack *stack = &thread->stack;
    for (const struct region_frame *frame = stack->top; frame > stack->frames; frame--) {
        struct region_totals *totals = frame->totals;
        if (totals) {
            totals->busy_ns += stack->busy_ns - frame->busy_at_entry;
            totals->waited_ns += stack->waited_ns - frame->waited_at_entry;
        }
    }
}

void tally_process(void) {
    for (struct thread *thread = engine.process->threads; thread && is_open();
         thread = thread->next_in_process) {
        if (thread->actor.state != ACTOR_GONE) {
            add_open_regions(thread);
            hooks_flush_calls(thread);
            tally_flush(thread);
        }
    }
}

void tally_finish(vtime_t clock) {
    if (is_open()) {
        tally_process();
        publish_progress(clock);
        engine.session->idle_since_ns = 0;
        tree->finished = true;
    }
}
