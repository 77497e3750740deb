#include "loop.h"

#include "scratch.h"
#include "spin.h"
#include "team.h"
#include "throw.h"
#include "worklist.h"

#include <warpsight.h>

static struct {
    _Alignas(LINE_BYTES) void (*step)(void *);
    char *items;
    size_t count, stride;
    _Alignas(LINE_BYTES) atomic_uint busy_threads;
    atomic_bool running;
    atomic_size_t commits, aborts;
} loop;

static _Thread_local struct element **owned;
static _Thread_local size_t owned_count;

void loop_own(struct element *element) {
    unsigned self = team_member + 1, nobody = 0;
    if (atomic_load_explicit(&element->owner, memory_order_relaxed) == self) {
        return;
    }
    if (!atomic_compare_exchange_strong(&element->owner, &nobody, self)) {
        throw_now();
    }
    owned = scratch_extend(owned, owned_count, sizeof(struct element *));
    owned[owned_count++] = element;
}

static bool attempt(void *item) {
    bool committed = throw_catch(loop.step, item);
    while (owned_count) {
        atomic_store_explicit(&owned[--owned_count]->owner, 0, memory_order_release);
    }
    scratch_release();
    if (committed) {
        WARP_PROGRESS("commit");
    } else {
        worklist_push_aborted(item);
    }
    return committed;
}

/* Returns whether there was a chunk. */
static bool work_through(struct chunk *chunk, struct loop_totals *totals) {
    if (!chunk) {
        return false;
    }
    size_t commits = 0;
    for (size_t i = 0; i < chunk->count; i++) {
        commits += attempt(chunk->items[i]);
    }
    totals->commits += commits;
    totals->aborts += chunk->count - commits;
    worklist_recycle(chunk);
    if (commits == 0) {
        sched_yield(); /* the rival may be waiting for this core */
    }
    return true;
}

/* A thread rests only when all that it pushed has been taken, so when all rest nothing is left. */
static bool await_work(void) {
    if (--loop.busy_threads == 0) {
        loop.running = false;
    }
    while (loop.running) {
        if (worklist_has_spare_work()) {
            loop.busy_threads++;
            return true;
        }
        spin_while(&loop.running);
    }
    return false;
}

static void work(void) {
    WARP_BEGIN("loop");
    size_t end = loop.count * (team_member + 1) / options.threads;
    for (size_t i = loop.count * team_member / options.threads; i < end; i++) {
        worklist_push(loop.items + i * loop.stride);
    }
    struct loop_totals totals = {0};
    for (bool worked = true; worked || await_work();) {
        worked = work_through(worklist_pop(), &totals);
        worked |= work_through(worklist_pop_aborted(), &totals);
    }
    loop.commits += totals.commits;
    loop.aborts += totals.aborts;
    WARP_END("loop");
}

void loop_run(void (*step)(void *item), void *items, size_t count, size_t stride) {
    loop.step = step;
    loop.items = items;
    loop.count = count;
    loop.stride = stride;
    loop.busy_threads = options.threads;
    loop.running = true;
    team_run(work);
}

void loop_alone(void (*step)(void *item), void *item) {
    loop.step = step;
    attempt(item);
}

struct loop_totals loop_totals(void) {
    return (struct loop_totals){loop.commits, loop.aborts};
}
