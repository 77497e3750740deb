/* Shortest paths from one of `size` nodes with four random edges each, by relaxing edges until
 * nothing improves. */
#include "application.h"
#include "loop.h"
#include "pages.h"
#include "worklist.h"

#include <stdlib.h>

enum { DEGREE = 4, MOST_WEIGHT = 100, UNREACHED = INT32_MAX };

struct node {
    struct element element;
    uint32_t distance;
    uint32_t targets[DEGREE];
    uint8_t weights[DEGREE];
    bool queued;
};

static struct node *nodes;
static size_t node_count;

/* A function of its own, so that a simulation lists the work of a commit apart. */
static __attribute__((noinline)) void relax(struct node *node) {
    node->queued = false;
    for (int i = 0; i < DEGREE; i++) {
        struct node *target = &nodes[node->targets[i]];
        if (node->distance + node->weights[i] < target->distance) {
            target->distance = node->distance + node->weights[i];
            if (!target->queued) {
                target->queued = true;
                worklist_push(target);
            }
        }
    }
}

static void visit(void *item) {
    struct node *node = item;
    loop_own(&node->element);
    for (int i = 0; i < DEGREE; i++) {
        loop_own(&nodes[node->targets[i]].element);
    }
    relax(node);
}

static void prepare(size_t size) {
    node_count = size;
    nodes = pages_array(size, sizeof *nodes);
    uint64_t state = 1;
    for (struct node *node = nodes; node < nodes + size; node++) {
        node->distance = node == nodes ? 0 : UNREACHED;
        for (int i = 0; i < DEGREE; i++) {
            node->targets[i] = application_random(&state, size);
            node->weights[i] = 1 + application_random(&state, MOST_WEIGHT);
        }
    }
}

static void solve(void) { loop_run(visit, nodes, 1, sizeof *nodes); }

/* With positive weights, only the true distances are each the least that an edge offers. */
static const char *check(void) {
    uint32_t *least = pages_array(node_count, sizeof *least);
    for (size_t i = 1; i < node_count; i++) {
        least[i] = UNREACHED;
    }
    for (const struct node *node = nodes; node < nodes + node_count; node++) {
        for (int i = 0; i < DEGREE; i++) {
            uint32_t offer = node->distance + node->weights[i];
            if (offer < least[node->targets[i]]) {
                least[node->targets[i]] = offer;
            }
        }
    }
    size_t right = 0;
    while (right < node_count && nodes[right].distance == least[right]) {
        right++;
    }
    free(least);
    return right == node_count ? NULL : "a distance is not the shortest";
}

const struct application application = {500000, prepare, solve, check};
