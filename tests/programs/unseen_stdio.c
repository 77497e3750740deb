/* A thread blocked inside stdio, whose reads bypass the PLT, holds nobody up.
 *
 * hazard: unseen-calls
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

static int ends[2];

static void body(int id) {
    FILE *stream = fdopen(ends[id], id ? "w" : "r");
    char line[16];
    if (id) {
        burn(10 * MS);
        nap(2 * MS);
        CHECK(fputs("hello\n", stream) >= 0);
    } else {
        CHECK(fgets(line, sizeof line, stream));
        OK(strcmp(line, "hello\n"));
        CHECK_EQ(fgetc(stream), EOF);
    }
    OK(fclose(stream));
}

int main(void) {
    OK(pipe(ends));
    run_workers(2, body);
}
