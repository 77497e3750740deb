/* Eighty regions are open in one thread, of the first process or of a child.
 *
 * hazard: fail-open
 * arguments: parent child
 * warps: gated=no-contention worker=0.1x
 * expect: not valid and "regions open" in invalid_reason
 */
#include "tests/programs/bystanders.h"
#include "tests/programs/repeat.h"

static void nest(int id) {
    REPEAT_80(WARP_BEGIN, "level ");
    exercise(id);
    REPEAT_80(WARP_END, "level ");
}

int main(UNUSED int argc, char **argv) {
    bystanders_park();
    (chosen(argv, "child") ? fork_workers : run_workers)(1, nest);
    bystanders_release();
}
