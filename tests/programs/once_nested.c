/* A once routine runs once, ends before any caller returns, and may use another.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static pthread_once_t outer = PTHREAD_ONCE_INIT, inner = PTHREAD_ONCE_INIT;
static atomic_int runs;

static void run_inner(void) {
    nap(3 * MS);
    runs++;
}

static void run_outer(void) {
    OK(pthread_once(&inner, run_inner));
    burn(3 * MS);
    runs++;
}

static void body(UNUSED int id) {
    OK(pthread_once(&outer, run_outer));
    CHECK_EQ(runs, 2);
}

int main(void) { run_workers(6, body); }
