/* More threads are alive at once than the runtime has room for.
 *
 * hazard: fail-open threads
 * matrix: alone
 * warps: gated=no-contention
 * expect: not valid and "threads alive" in invalid_reason
 */
#include "tests/programs/bystanders.h"

enum { THREADS = 16400, STACK_SIZE = 64 << 10 };
static pthread_t threads[THREADS];
static sem_t go;

static void *stand_by(void *argument) {
    OK(sem_wait(&go));
    return argument;
}

int main(void) {
    /* One mapping for all the stacks keeps within the kernel's limit on mappings. */
    char *stacks = mmap(NULL, (size_t)THREADS * STACK_SIZE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    CHECK(stacks != MAP_FAILED);
    madvise(stacks, (size_t)THREADS * STACK_SIZE, MADV_NOHUGEPAGE);
    pthread_attr_t kind;
    OK(pthread_attr_init(&kind));
    OK(sem_init(&go, false, 0));
    bystanders_park();
    for (size_t i = 0; i < THREADS; i++) {
        OK(pthread_attr_setstack(&kind, stacks + i * STACK_SIZE, STACK_SIZE));
        OK(pthread_create(&threads[i], &kind, stand_by, &go));
    }
    for (int i = 0; i < THREADS; i++) {
        OK(sem_post(&go));
    }
    for (int i = 0; i < THREADS; i++) {
        CHECK(join(threads[i]) == &go);
    }
    OK(munmap(stacks, (size_t)THREADS * STACK_SIZE));
    bystanders_release();
}
