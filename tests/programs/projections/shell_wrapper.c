/* A shell runs three jobs of 60 ms at once and then a fourth. Starting it and them is work too, so
 * the warp is one that makes the jobs long beside that.
 *
 * case: --cores 4 --warp job=0.25x => near(ms, 2 * 240)
 * case: --cores 1 --warp job=0.5x => near(ms, 4 * 120)
 * expect: job.entries == 4 and unfollowed == 0
 */
#include "tests/programs/util.h"

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "job")) {
        BURN_IN("job", 60 * MS);
        return 0;
    }
    const char *script = "for i in 1 2 3; do \"$0\" job & done; wait; \"$0\" job";
    OK(execl("/bin/sh", "sh", "-c", script, argv[0], NULL));
}
