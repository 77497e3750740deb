/* K-means of `size` points in 16 dimensions, with 16 clusters, for a fixed number of rounds. Sums
 * are integers, so the answer does not depend on their order. */
#include "application.h"
#include "bag.h"
#include "loop.h"
#include "scratch.h"

#include <stdlib.h>
#include <string.h>

enum { DIMENSIONS = 16, CLUSTERS = 16, ROUNDS = 24, RANGE = 4096, NO_CLUSTER = -1 };

struct place {
    int16_t along[DIMENSIONS];
};

struct point {
    struct place place;
    int cluster;
};

struct cluster {
    _Alignas(LINE_BYTES) struct element element;
    int64_t members, sums[DIMENSIONS];
};

struct move {
    const struct point *point;
    int from, to;
};

static struct point *points;
static size_t point_count;
static _Alignas(LINE_BYTES) struct place centres[CLUSTERS];
static struct cluster clusters[CLUSTERS];
static struct bag moves;

static int32_t squared_distance(const struct place *a, const struct place *b) {
    int32_t sum = 0;
    for (int d = 0; d < DIMENSIONS; d++) {
        int16_t difference = (int16_t)(a->along[d] - b->along[d]);
        sum += difference * difference;
    }
    return sum;
}

/* A function of its own, so that a simulation lists the work of a commit apart. */
static __attribute__((noinline)) void join(struct point *point, int nearest) {
    clusters[nearest].members++;
    for (int d = 0; d < DIMENSIONS; d++) {
        clusters[nearest].sums[d] += point->place.along[d];
    }
    if (point->cluster != nearest && point->cluster != NO_CLUSTER) {
        bag_push(&moves, &(struct move){point, point->cluster, nearest}, sizeof(struct move));
    }
    point->cluster = nearest;
}

static void assign(void *item) {
    struct point *point = item;
    int32_t *distances = scratch_allocate(CLUSTERS * sizeof *distances);
    int nearest = 0;
    for (int k = 0; k < CLUSTERS; k++) {
        distances[k] = squared_distance(&point->place, &centres[k]);
        nearest = distances[k] < distances[nearest] ? k : nearest;
    }
    loop_own(&clusters[nearest].element);
    join(point, nearest);
}

static void prepare(size_t size) {
    point_count = size;
    points = pages_array(size, sizeof *points);
    uint64_t state = 1;
    for (size_t i = 0; i < size; i++) {
        points[i].cluster = NO_CLUSTER;
        for (int d = 0; d < DIMENSIONS; d++) {
            points[i].place.along[d] = (int16_t)application_random(&state, RANGE);
        }
    }
    for (int k = 0; k < CLUSTERS; k++) {
        centres[k] = points[(size_t)k < size ? k : 0].place;
    }
}

static void solve(void) {
    for (int round = 0; round < ROUNDS; round++) {
        memset(clusters, 0, sizeof clusters);
        loop_run(assign, points, point_count, sizeof *points);
        for (int k = 0; k < CLUSTERS; k++) {
            for (int d = 0; d < DIMENSIONS && clusters[k].members; d++) {
                centres[k].along[d] = (int16_t)(clusters[k].sums[d] / clusters[k].members);
            }
        }
    }
}

/* One round on one thread, without the framework. Returns how many labels changed. */
static size_t plain_round(struct place *means, int *labels) {
    int64_t sums[CLUSTERS][DIMENSIONS] = {0}, members[CLUSTERS] = {0};
    size_t changes = 0;
    for (size_t i = 0; i < point_count; i++) {
        int best = 0;
        int32_t least = INT32_MAX;
        for (int k = 0; k < CLUSTERS; k++) {
            int32_t distance = squared_distance(&points[i].place, &means[k]);
            if (distance < least) {
                least = distance;
                best = k;
            }
        }
        changes += labels[i] != best;
        labels[i] = best;
        members[best]++;
        for (int d = 0; d < DIMENSIONS; d++) {
            sums[best][d] += points[i].place.along[d];
        }
    }
    for (int k = 0; k < CLUSTERS; k++) {
        for (int d = 0; d < DIMENSIONS && members[k]; d++) {
            means[k].along[d] = (int16_t)(sums[k][d] / members[k]);
        }
    }
    return changes;
}

static const char *check(void) {
    struct place means[CLUSTERS];
    for (int k = 0; k < CLUSTERS; k++) {
        means[k] = points[(size_t)k < point_count ? k : 0].place;
    }
    int *labels = pages_array(point_count, sizeof *labels);
    plain_round(means, labels);
    size_t changes = 0, move_count;
    for (int round = 1; round < ROUNDS; round++) {
        changes += plain_round(means, labels);
    }
    free(bag_items(&moves, &move_count));
    bool same = changes == move_count && memcmp(means, centres, sizeof means) == 0;
    for (size_t i = 0; i < point_count; i++) {
        same &= labels[i] == points[i].cluster;
    }
    free(labels);
    return same ? NULL : "the clusters differ from those of a sequential run";
}

const struct application application = {150000, prepare, solve, check};
