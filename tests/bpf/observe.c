#include "tests/bpf/observe.h"

#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static int64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

struct observation observe(struct kernel_waits *waits, const char *scene) {
    struct observation seen = {.status = -1};
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0) {
        return seen;
    }
    pid_t pid = fork();
    if (pid == 0) {
        dup2(ends[1], STDIN_FILENO);
        dup2(ends[1], STDOUT_FILENO);
        execl(SUBJECT, SUBJECT, scene, NULL);
        _exit(STATUS_NOT_FOUND);
    }
    close(ends[1]);
    struct thread_layout layout;
    if (read(ends[0], &layout, sizeof layout) == sizeof layout) {
        kernel_waits_follow(waits, pid, &layout);
        seen.began_ns = now_ns();
        send(ends[0], "", 1, MSG_NOSIGNAL);
        recv(ends[0], &seen.report, sizeof seen.report, 0);
        seen.ended_ns = now_ns();
    }
    close(ends[0]);
    waitpid(pid, &seen.status, 0);
    return seen;
}
