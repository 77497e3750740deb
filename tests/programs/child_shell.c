/* system and popen give the command's status and streams, through pipelines and background jobs.
 *
 * hazard: processes
 * expect: worker.entries == 10 and unfollowed == 0
 */
#include "tests/programs/processes.h"

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "child")) {
        run_workers(2, exercise);
        puts("hello");
        return 7;
    }
    char line[16];
    OK(setenv("SELF", argv[0], true));
    CHECK(system(NULL));
    CHECK_EQ(system("\"$SELF\" child >/dev/null"), W_EXITCODE(7, 0));
    CHECK_EQ(system("kill -TERM $$"), W_EXITCODE(0, SIGTERM));
    CHECK_EQ(system("/nonexistent 2>/dev/null"), W_EXITCODE(127, 0));
    OK(system("test \"$(\"$SELF\" child & \"$SELF\" child; wait)\" = \"hello\nhello\""));

    FILE *input = popen("read word && test $word = bye && ! read more", "w");
    FILE *output = popen("\"$SELF\" child | tr a-z A-Z; exec \"$SELF\" child", "re");
    CHECK(input && output);
    CHECK(fputs("bye\n", input) >= 0);
    OK(pclose(input));
    CHECK(fgets(line, sizeof line, output) && strcmp(line, "HELLO\n") == 0);
    CHECK(fgets(line, sizeof line, output) && strcmp(line, "hello\n") == 0);
    CHECK_EQ(fgetc(output), EOF);
    CHECK_EQ(pclose(output), W_EXITCODE(7, 0));
    CHECK_FAILS(wait(NULL), ECHILD);
}
