/* Ten times, `outer` calls `inner`, which works for 3 ms and leaves in the way that the argument
 * names. Then the program rests for 20 ms, outside both. */
#include "tests/profile/spin.h"

#include <setjmp.h>
#include <ucontext.h>

enum { TIMES = 10 };

static void (*leave)(void);
static int arrivals;
static jmp_buf target;
static ucontext_t scheduler, coroutines[TIMES], *current;
static char stacks[TIMES][128 * 1024];

DISTINCT void inner(void) {
    SPIN(3 * MS);
    leave();
    KEEP_FRAME();
}

DISTINCT void outer(void) {
    inner();
    KEEP_FRAME();
}

static void jump(void) { longjmp(target, 1); }

static void call_and_land(void) {
    if (setjmp(target) == 0) {
        outer();
    } else {
        arrivals++;
    }
}

static void yield(void) { OK(swapcontext(current, &scheduler)); }

static void coroutine(void) {
    outer();
    arrivals++;
}

static void start_coroutine(int i) {
    current = &coroutines[i];
    OK(getcontext(current));
    current->uc_stack = (stack_t){.ss_sp = stacks[i], .ss_size = sizeof stacks[i]};
    current->uc_link = &scheduler;
    makecontext(current, coroutine, 0);
    OK(swapcontext(&scheduler, current));
}

static void exit_thread(void) { pthread_exit(PTHREAD_CANCELED); }

static void cancel_thread(void) {
    OK(pthread_cancel(pthread_self()));
    nap(FOREVER);
}

static void arrive(UNUSED void *unused) { arrivals++; }

static void *doomed(UNUSED void *unused) {
    pthread_cleanup_push(arrive, NULL);
    outer();
    pthread_cleanup_pop(0);
    return NULL;
}

int main(UNUSED int argc, char **argv) {
    leave = chosen(argv, "longjmp")        ? jump
            : chosen(argv, "swapcontext")  ? yield
            : chosen(argv, "pthread_exit") ? exit_thread
                                           : cancel_thread;
    for (int i = 0; i < TIMES; i++) {
        if (leave == jump) {
            call_and_land();
        } else if (leave == yield) {
            start_coroutine(i);
        } else {
            CHECK(join(spawn(doomed, NULL)) == PTHREAD_CANCELED);
        }
    }
    /* Oldest first, so that the calls return in no stack's order. */
    for (int i = 0; leave == yield && i < TIMES; i++) {
        OK(swapcontext(&scheduler, &coroutines[i]));
    }
    SPIN(20 * MS);
    CHECK_EQ(arrivals, TIMES);
}
