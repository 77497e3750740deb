/* A static child cannot load the runtime. It still talks to its parent, and the report counts it.
 *
 * hazard: processes empty-answers
 * build: gcc => gcc -static $INPUT && mv program program.static && gcc $INPUT
 * expect: unfollowed == 1 and says("static") and worker.entries == 2
 */
#include "tests/programs/processes.h"
#include "tests/programs/sockets.h"

#include <limits.h>

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "child")) {
        for (int i = 0; i < 3; i++) {
            receive_byte(STDIN_FILENO);
            burn(MS);
            send_byte(STDIN_FILENO);
        }
        return 7;
    }
    char path[PATH_MAX];
    int ends[2];
    snprintf(path, sizeof path, "%s.static", argv[0]);
    OK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends));
    pid_t child = fork();
    if (child == 0) {
        OK(dup2(ends[1], STDIN_FILENO));
        OK(execl(path, path, "child", NULL));
    }
    for (int i = 0; i < 3; i++) {
        send_byte(ends[0]);
        receive_byte(ends[0]);
    }
    check_exits(child, 7);
    run_workers(2, exercise);
}
