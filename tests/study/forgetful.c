/* Linked over loop_run, this loses items of work, which an application's check must notice. */
#include <stdatomic.h>
#include <stddef.h>

enum { ITEMS_KEPT = 50 };

void __real_loop_run(void (*step)(void *), void *items, size_t count, size_t stride);

static void (*real_step)(void *);

static void forgetful_step(void *item) {
    static atomic_uint seen;
    if (seen++ < ITEMS_KEPT) {
        real_step(item);
    }
}

void __wrap_loop_run(void (*step)(void *), void *items, size_t count, size_t stride) {
    real_step = step;
    __real_loop_run(forgetful_step, items, count, stride);
}
