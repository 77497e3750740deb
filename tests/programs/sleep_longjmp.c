/* A handler jumps out of a sleep, and the thread carries on as a running one.
 *
 * hazard: signals
 * expect: 19 < ms < 10000
 */
#include "tests/programs/util.h"

#include <setjmp.h>

static sigjmp_buf escape;
static volatile sig_atomic_t armed;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int counter;

static void jump(UNUSED int number) {
    if (armed) {
        armed = false;
        siglongjmp(escape, 1);
    }
}

static void body(UNUSED int id) { locked_increments(&mutex, &counter, 20); }

int main(void) {
    static struct interrupter interrupter;
    interrupter_start(&interrupter, jump);
    if (!sigsetjmp(escape, true)) {
        armed = true;
        nap(FOREVER);
        CHECK(!"the sleep returned");
    }
    interrupter_stop(&interrupter);
    burn(20 * MS);
    run_workers(2, body);
    CHECK_EQ(counter, 40);
}
