/* The measurement goes on after a failed exec and after one that succeeds, as a shell wrapper's.
 *
 * hazard: processes
 * warps: worker=3x@1/2
 * expect: worker.entries == 4 and output == "replaced\n"
 */
#include "tests/programs/util.h"

static void body(UNUSED int id) { burn(3 * MS); }

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "replaced")) {
        run_workers(2, body);
        puts("replaced");
        return 0;
    }
    CHECK_FAILS(execl("/nonexistent", "nonexistent", NULL), ENOENT);
    run_workers(2, body);
    OK(execl(argv[0], argv[0], "replaced", NULL));
}
