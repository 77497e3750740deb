/* Threads that do little but allocate and free, and pass a few of their blocks to each other.
 * Prints the library that malloc came from, since the loader only warns if it cannot preload one.
 */
#include "tests/accuracy/harness.h"

#include <dlfcn.h>
#include <err.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { KEPT_BLOCKS = 4096, PASSED_EVERY = 256, LARGE_EVERY = 1024, LARGE_FACTOR = 256 };

static struct harness_size size;
static uint64_t *blocks[HARNESS_MAX_THREADS][KEPT_BLOCKS];
static uint64_t *_Atomic passed;

static uint64_t *make_block(uint64_t number) {
    size_t bytes = sizeof number + harness_hash(number) % size.grain;
    bytes *= number % LARGE_EVERY ? 1 : LARGE_FACTOR;
    uint64_t *block = malloc(bytes);
    if (!block) {
        err(1, "cannot allocate %zu bytes", bytes);
    }
    memset(block, 1, bytes);
    *block = number;
    return block;
}

static uint64_t release(uint64_t *block) {
    uint64_t number = block ? *block : 0;
    free(block);
    return number;
}

/* Returns the sum of the numbers in the blocks that this thread freed. */
static uint64_t worker(unsigned thread) {
    uint64_t **kept = blocks[thread];
    uint64_t sum = 0;
    for (uint64_t number = thread * size.items; number < (thread + 1) * size.items; number++) {
        uint64_t **slot = &kept[harness_hash(~number) % KEPT_BLOCKS];
        sum += release(number % PASSED_EVERY ? *slot : atomic_exchange(&passed, *slot));
        *slot = make_block(number);
    }
    for (int i = 0; i < KEPT_BLOCKS; i++) {
        sum += release(kept[i]);
    }
    return sum;
}

int main(int argc, char **argv) {
    struct harness_program program = {.defaults = {.threads = 2, .items = 15000000, .grain = 512}};
    size = harness_start(argc, argv, program);
    Dl_info allocator;
    if (!dladdr(dlsym(RTLD_DEFAULT, "malloc"), &allocator)) {
        errx(1, "cannot tell which library malloc is in");
    }
    printf("%s\n", allocator.dli_fname);
    uint64_t sum = harness_run_threads(size.threads, worker);
    uint64_t count = size.threads * size.items;
    return harness_finish(sum + release(passed), count * (count - 1) / 2);
}
