/* The program leaves no address space to spare, or starts another with little. Either all of its
 * work is counted, or the report says that it is not.
 *
 * hazard: fail-open
 * arguments: exhausted exec
 * warps: counted=2x
 * expect: "memory" in invalid_reason or valid and (unfollowed or counted.entries == 8)
 */
#include "tests/programs/processes.h"

#include <sys/resource.h>

enum { THREADS = 8, STACK_SIZE = 128 << 10 };
static _Alignas(4096) char stacks[THREADS][STACK_SIZE];

static void *body(void *unused) {
    WARP_BEGIN("counted");
    exercise(0);
    WARP_END("counted");
    return unused;
}

static void limit_to(rlim_t size) { OK(setrlimit(RLIMIT_AS, &(struct rlimit){size, size})); }

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "exec")) {
        limit_to(24 << 20);
        OK(execl(argv[0], argv[0], "replaced", NULL));
    }
    if (chosen(argv, "exhausted")) {
        void *volatile room = malloc(64 << 10); /* for what pthread_create allocates */
        free(room);
        limit_to(0);
    }
    pthread_t threads[THREADS];
    pthread_attr_t kind;
    OK(pthread_attr_init(&kind));
    for (int i = 0; i < THREADS; i++) {
        OK(pthread_attr_setstack(&kind, stacks[i], STACK_SIZE));
        OK(pthread_create(&threads[i], &kind, body, NULL));
    }
    for (int i = 0; i < THREADS; i++) {
        join(threads[i]);
    }
    fork_workers(1, exercise);
}
