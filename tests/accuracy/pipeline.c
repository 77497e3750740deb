/* A source, a pool of transformers and a sink, joined by bounded queues. The pool is the slowest
 * stage until it is optimised. */
#include "harness.h"

enum { CAPACITY = 8, SOURCE_GRAINS = 3, TRANSFORM_GRAINS = 8, SINK_GRAINS = 1 };

struct queue {
    pthread_mutex_t lock;
    pthread_cond_t not_empty, not_full;
    uint64_t pushed, popped;
    uint64_t slots[CAPACITY];
} HARNESS_PADDED;

#define QUEUE_INITIALIZER                                                                          \
    {                                                                                              \
        PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, PTHREAD_COND_INITIALIZER, 0, 0, { 0 } \
    }

static struct harness_size size;
static bool fast_transform;
static struct queue raw = QUEUE_INITIALIZER, transformed = QUEUE_INITIALIZER;

static void push(struct queue *queue, uint64_t value) {
    pthread_mutex_lock(&queue->lock);
    while (queue->pushed - queue->popped == CAPACITY) {
        pthread_cond_wait(&queue->not_full, &queue->lock);
    }
    queue->slots[queue->pushed++ % CAPACITY] = value;
    pthread_cond_signal(&queue->not_empty);
    pthread_mutex_unlock(&queue->lock);
}

/* Returns false once every item has passed through the queue. */
static bool pop(struct queue *queue, uint64_t *value) {
    pthread_mutex_lock(&queue->lock);
    while (queue->popped == queue->pushed && queue->popped < size.items) {
        pthread_cond_wait(&queue->not_empty, &queue->lock);
    }
    bool more = queue->popped < size.items;
    if (more) {
        *value = queue->slots[queue->popped++ % CAPACITY];
        pthread_cond_signal(&queue->not_full);
    } else {
        pthread_cond_broadcast(&queue->not_empty);
    }
    pthread_mutex_unlock(&queue->lock);
    return more;
}

/* Grows with the pool, so that the stages keep their balance at any thread count. */
static uint64_t transform_steps(void) { return size.grain * TRANSFORM_GRAINS * (size.threads - 2); }

HARNESS_REGION static uint64_t transform(uint64_t value) {
    WARP_BEGIN("transform");
    value = work_4x_if(fast_transform, value, transform_steps());
    WARP_END("transform");
    return value;
}

static uint64_t stage(unsigned thread) {
    uint64_t sum = 0;
    uint64_t value;
    if (thread == 0) {
        for (uint64_t item = 0; item < size.items; item++) {
            push(&raw, work(item, SOURCE_GRAINS * size.grain));
        }
    } else if (thread == 1) {
        while (pop(&transformed, &value)) {
            sum += work(value, SINK_GRAINS * size.grain);
        }
    } else {
        while (pop(&raw, &value)) {
            push(&transformed, transform(value));
        }
    }
    return sum;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 3, .items = 500, .grain = 100000},
        .min_threads = 3,
        .optimisations = {{"transform", &fast_transform}},
    };
    size = harness_start(argc, argv, program);
    uint64_t steps = (SOURCE_GRAINS + SINK_GRAINS) * size.grain + transform_steps();
    return harness_finish(harness_run_threads(size.threads, stage),
                          work_expected_sum(size.items, steps));
}
