/* The program's own allocator takes a mutex, so a wrapper that allocated would come back in.
 *
 * hazard: start-up symbols
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

enum { ALIGNMENT = 16 };
static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static _Alignas(ALIGNMENT) char arena[16 << 20];
static size_t used;

static void *allocate(size_t size) {
    OK(pthread_mutex_lock(&mutex));
    char *block = arena + used;
    used += (size / ALIGNMENT + 1) * ALIGNMENT;
    CHECK(used < sizeof arena / 2);
    OK(pthread_mutex_unlock(&mutex));
    return block;
}

void *malloc(size_t size) { return allocate(size); }

void *calloc(size_t nmemb, size_t size) { return allocate(nmemb * size); }

void free(UNUSED void *ptr) {}

void *realloc(void *ptr, size_t size) {
    void *block = allocate(size);
    return ptr ? memmove(block, ptr, size) : block;
}

static void body(int id) {
    for (int i = 0; i < 200; i++) {
        char *text = NULL;
        CHECK(asprintf(&text, "%d", id) > 0);
        CHECK(text >= arena && text < arena + sizeof arena);
        CHECK_EQ(text[0], '0' + id);
        free(text);
    }
}

int main(void) { run_workers(4, body); }
