/* Every form of wait gives the child's status, and children may also be reaped by a handler or
 * not at all.
 *
 * hazard: processes
 * warps: worker=3x@1/2
 * expect: worker.entries == 7
 */
#include "tests/programs/processes.h"

#include <sys/resource.h>

static int ends[2];
static volatile pid_t reaped;

static void await_byte(UNUSED int id) { receive_byte(ends[0]); }

static void reap(UNUSED int number) { reaped = waitpid(-1, NULL, WNOHANG); }

int main(void) {
    int status = -1;
    struct rusage usage;
    siginfo_t info;
    pid_t child = fork_worker(exercise, 0);
    CHECK_EQ(wait(&status), child);
    OK(status);
    child = fork_worker(exercise, 0);
    CHECK_EQ(wait3(NULL, 0, &usage), child);
    child = fork_worker(exercise, 0);
    CHECK_EQ(wait4(0, NULL, 0, &usage), child);
    CHECK(usage.ru_maxrss > 0);
    child = fork_worker(exercise, 0);
    OK(waitid(P_PID, child, &info, WEXITED | WNOWAIT));
    CHECK(info.si_pid == child && info.si_code == CLD_EXITED);
    check_exits(child, 0);

    OK(pipe(ends));
    child = fork_worker(await_byte, 0);
    OK(waitpid(child, NULL, WNOHANG));
    send_byte(ends[1]);
    while (waitpid(child, NULL, WNOHANG) == 0) {
        burn(100 * US);
    }

    sigset_t blocked, open;
    OK(sigfillset(&blocked));
    OK(sigprocmask(SIG_SETMASK, &blocked, &open));
    handle_signal(SIGCHLD, reap, 0);
    child = fork_worker(exercise, 0);
    CHECK_FAILS(sigsuspend(&open), EINTR);
    CHECK_EQ(reaped, child);

    handle_signal(SIGCHLD, SIG_IGN, 0);
    fork_worker(exercise, 0);
    CHECK_FAILS(wait(NULL), ECHILD);
}
