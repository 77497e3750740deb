/* Twenty items pass through three processes, which take 2, 4 and 1 ms for each. The slowest sets
 * the pace, and the others add one item's time.
 *
 * arguments: raw stdio
 * case: --cores 4 => near(ms, 20 * 4 + 3)
 * case: --cores 4 --warp middle=4x => near(ms, 20 * 2 + 2)
 * case: --cores 4 --warp middle=0.5x => near(ms, 20 * 8 + 3)
 */
#include "tests/programs/processes.h"

enum { ITEMS = 20 };
static int pipes[2][2];
static bool buffered;

static void stage(int id) {
    FILE *input = id > 0 ? fdopen(pipes[id - 1][0], "r") : NULL;
    FILE *output = id < 2 ? fdopen(pipes[id][1], "w") : NULL;
    for (int item = 0; item < ITEMS; item++) {
        if (input && buffered) {
            CHECK_EQ(fgetc(input), 'x');
        } else if (input) {
            receive_byte(fileno(input));
        }
        if (id == 1) {
            BURN_IN("middle", 4 * MS);
        } else {
            burn(id == 0 ? 2 * MS : MS);
        }
        if (output && buffered) {
            CHECK_EQ(fputc('x', output), 'x');
            OK(fflush(output));
        } else if (output) {
            send_byte(fileno(output));
        }
    }
}

int main(UNUSED int argc, char **argv) {
    buffered = chosen(argv, "stdio");
    OK(pipe(pipes[0]));
    OK(pipe(pipes[1]));
    fork_workers(3, stage);
}
