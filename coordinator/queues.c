#include "coordinator/queues.h"

void queues_add(struct queues *queues, struct actor *actor) {
    struct queue *queue = queues_bucket(queues, actor->wait.key);
    struct actor *before = queue->last;
    while (actor->state == ACTOR_STALLED && before && before->clock > actor->clock) {
        before = before->previous;
    }
    actor->previous = before;
    actor->next = before ? before->next : queue->first;
    *(actor->next ? &actor->next->previous : &queue->last) = actor;
    *(before ? &before->next : &queue->first) = actor;
    queues_declare(queues, actor->wait.key, 1);
}

void queues_remove(struct queues *queues, struct actor *actor) {
    struct queue *queue = queues_bucket(queues, actor->wait.key);
    *(actor->next ? &actor->next->previous : &queue->last) = actor->previous;
    *(actor->previous ? &actor->previous->next : &queue->first) = actor->next;
    queues_declare(queues, actor->wait.key, -1);
}

void queues_clear(struct queues *queues) {
    for (struct queue *queue = queues->buckets; queue < queues->buckets + (1 << QUEUES_BITS);
         queue++) {
        queue->first = queue->last = NULL;
    }
}

struct actor *queues_next(struct queues *queues, uintptr_t key, const struct actor *after) {
    struct actor *actor = after ? after->next : queues_bucket(queues, key)->first;
    while (actor && actor->wait.key != key) {
        actor = actor->next;
    }
    return actor;
}
