/* A run of a millisecond, in which a marker is never reached, says so. So does refused perf_event.
 *
 * hazard: empty-answers
 * warps: unreached=2x
 * case: --cores 2 => timed(says("too short.*; "))
 * expect-profile: timed(says("few samples.*; "))
 * expect-warped: says("unreached.* never entered.*; ")
 * expect-warped: perf or says("perf_event.*; ")
 * expect-profile: perf or says("perf_event.*; ")
 */
#include "tests/programs/util.h"

static void body(int id) {
    if (id > 1) {
        BURN_IN("unreached", MS);
    }
    burn(500 * US);
}

int main(void) { run_workers(2, body); }
