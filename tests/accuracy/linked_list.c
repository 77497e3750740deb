/* The example of section 5.2 of Angepat's dissertation: threads search an array and insert the
 * index of each match into one locked list, with nodes from one locked allocator. Optimising
 * "insert" gives each thread its own list; optimising "allocate" packs eight indices in a node. */
#include "harness.h"

#include <err.h>
#include <sys/mman.h>

enum { MATCH_ONE_IN = 4, PACKED_INDICES = 8, ALLOCATE_GRAINS = 2 };

struct node {
    struct node *next;
    uint32_t count;
    uint32_t indices[PACKED_INDICES];
} __attribute__((aligned(64)));

struct list {
    pthread_mutex_t lock;
    struct node *head;
} HARNESS_PADDED;

static struct harness_size size;
static bool private_lists, packed;
static struct list lists[HARNESS_MAX_THREADS];
static struct {
    pthread_mutex_t lock;
    struct node *unused;
} HARNESS_PADDED heap = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* Not malloc, whose arenas already scale: the example needs an allocator that does not. */
static struct node *allocate(void) {
    pthread_mutex_lock(&heap.lock);
    work(0, ALLOCATE_GRAINS * size.grain);
    struct node *node = heap.unused++;
    pthread_mutex_unlock(&heap.lock);
    *node = (struct node){0};
    return node;
}

/* `node` is the one that this thread used last; returns the one that holds `index`. */
static struct node *locked_insert(struct list *list, struct node *node, uint32_t index) {
    WARP_BEGIN("allocate");
    if (!packed || !node || node->count == PACKED_INDICES) {
        node = allocate();
    }
    WARP_END("allocate");
    node->indices[node->count++] = index;

    WARP_BEGIN("insert");
    pthread_mutex_lock(&list->lock);
    if (node->count == 1) {
        node->next = list->head;
        list->head = node;
    }
    pthread_mutex_unlock(&list->lock);
    WARP_END("insert");
    return node;
}

static bool matches(uint64_t index) { return harness_hash(index) % MATCH_ONE_IN == 0; }

static uint64_t search(unsigned thread) {
    struct list *list = &lists[private_lists ? thread : 0];
    struct node *node = NULL;
    uint64_t comparison = 0;
    uint64_t sum = 0;
    for (uint64_t index = thread; index < size.items; index += size.threads) {
        comparison = work(comparison, size.grain);
        if (matches(index)) {
            node = locked_insert(list, node, (uint32_t)index);
            sum += index;
        }
    }
    return sum;
}

static uint64_t sum_of_indices(const struct list *list) {
    uint64_t sum = 0;
    for (const struct node *node = list->head; node; node = node->next) {
        for (uint32_t i = 0; i < node->count; i++) {
            sum += node->indices[i];
        }
    }
    return sum;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 600000, .grain = 400},
        .optimisations = {{"insert", &private_lists}, {"allocate", &packed}},
    };
    size = harness_start(argc, argv, program);
    heap.unused = mmap(NULL, size.items * sizeof(struct node), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (heap.unused == MAP_FAILED) {
        err(1, "mmap");
    }
    for (unsigned thread = 0; thread < size.threads; thread++) {
        pthread_mutex_init(&lists[thread].lock, NULL);
    }
    uint64_t inserted = harness_run_threads(size.threads, search);
    uint64_t found = 0;
    for (unsigned thread = 0; thread < size.threads; thread++) {
        found += sum_of_indices(&lists[thread]);
    }
    return harness_finish(found, inserted);
}
