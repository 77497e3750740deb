/* Small runs seldom conflict by chance. Here whoever first owns an element keeps it until others
 * have aborted on it, under every combination of optimisations. */
#include "examples/irregular/loop.h"
#include "examples/irregular/options.h"
#include "examples/irregular/team.h"

#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>

#include <cmocka.h>

enum { ITEMS = 200, THREADS = 3, LEAST_ABORTS = 40 };

static struct element contested;
static unsigned commits[ITEMS], total;
static atomic_uint attempts;

static void step(void *item) {
    attempts++;
    loop_own(&contested);
    /* Each thread may have counted one attempt that has not failed. */
    while (attempts < LEAST_ABORTS + THREADS) {
        sched_yield();
    }
    ++*(unsigned *)item;
    total++;
}

static void every_item_commits_once(void **state) {
    (void)state;
    options.threads = THREADS;
    team_start();
    for (unsigned reverted = 0; reverted < 1 << OPTIMISATIONS; reverted++) {
        for (int i = 0; i < OPTIMISATIONS; i++) {
            options.without[i] = reverted >> i & 1;
        }
        size_t aborts = loop_totals().aborts;
        attempts = total = 0;
        loop_run(step, commits, ITEMS, sizeof *commits);
        assert_true(loop_totals().aborts - aborts >= LEAST_ABORTS);
        assert_int_equal(total, ITEMS);
        for (int i = 0; i < ITEMS; i++) {
            assert_int_equal(commits[i], reverted + 1);
        }
    }
    team_stop();
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(every_item_commits_once)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
