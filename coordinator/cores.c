#include "coordinator/cores.h"

void cores_init(struct cores *cores, uint32_t count, vtime_t start) {
    cores_resize(cores, count);
    cores->at.work = start;
    cores->at.time = start;
    cores->changes.nodes = cores->change_nodes;
}

void cores_clear(struct cores *cores) {
    cores->at.load = 0;
    cores->changes.count = cores->used = 0;
    cores->free = NULL;
}

static void apply_earliest(struct cores *cores) {
    struct load_change *change = CONTAINER_OF(heap_top(&cores->changes), struct load_change, node);
    heap_remove(&cores->changes, &change->node);
    cores->at.load += change->delta;
    change->next_free = cores->free;
    cores->free = change;
}

void cores_change(struct cores *cores, vtime_t at, int64_t delta) {
    if (!cores->free && cores->used == CORES_MAX_CHANGES) {
        /* Only a thread held far back at a gate fills the pool. Give up waiting for it. */
        cores_advance(cores, heap_least(&cores->changes), VTIME_NEVER);
    }
    if (at <= cores->at.work) {
        cores->at.load += delta;
        return;
    }
    struct load_change *change = cores->free;
    if (change) {
        cores->free = change->next_free;
    } else {
        change = &cores->pool[cores->used++];
        change->node.place = 0;
    }
    change->delta = delta;
    heap_set(&cores->changes, &change->node, at);
}

vtime_t cores_time_at(const struct cores_view *view, vtime_t work) {
    vtime_t span = work - view->work;
    if (view->load > view->capacity) {
        span = (vtime_t)((__int128)span * view->load / view->capacity);
    }
    return view->time + span;
}

/* Rounds up, so that the time at the result is never before `time`. */
vtime_t cores_work_at(const struct cores_view *view, vtime_t time) {
    if (time >= VTIME_NEVER) {
        return VTIME_NEVER;
    }
    vtime_t span = time - view->time;
    if (view->load > view->capacity) {
        int64_t round_up = span > 0 ? view->load - 1 : 0;
        span = (vtime_t)(((__int128)span * view->capacity + round_up) / view->load);
    }
    return view->work + span;
}

void cores_advance(struct cores *cores, vtime_t to_work, vtime_t to_time) {
    while (cores->at.work < to_work && cores->at.time < to_time) {
        vtime_t step = vtime_min(to_work, heap_least(&cores->changes));
        step = vtime_min(step, cores_work_at(&cores->at, to_time));
        cores->at.time = cores_time_at(&cores->at, step);
        cores->at.work = step;
        if (cores->observer) {
            cores->observer(cores);
        }
        while (heap_least(&cores->changes) <= step) {
            apply_earliest(cores);
        }
    }
}

ratio_t cores_rival_share(const struct cores_view *view) {
    if (view->capacity == CORES_THREAD_LOAD) {
        return 0;
    }
    if (view->load <= view->capacity) {
        return RATIO_ONE;
    }
    return ratio_of(view->capacity - CORES_THREAD_LOAD, view->load - CORES_THREAD_LOAD);
}
