/* Child processes, which are counted but not measured, and the end of this one. */
#include "preload/real.h"
#include "runtime/call.h"
#include "runtime/clock.h"
#include "runtime/start.h"

static void count_child(void) {
    if (engine_is_live()) {
        __atomic_fetch_add(&engine.session->totals.children, 1, __ATOMIC_RELAXED);
    }
}

WRAPPER pid_t fork(void) {
    clock_prepare_fork();
    count_child();
    return REAL(fork)();
}

__attribute__((used)) static void *prepare_vfork(void) {
    count_child();
    return (void *)REAL(vfork);
}

/* The child of vfork must not return through a frame of ours, which its parent still needs. */
__asm__(".pushsection .text\n"
        ".globl vfork\n"
        ".type vfork, @function\n"
        "vfork:\n"
        "    endbr64\n"
        "    push %rax\n"
        "    call prepare_vfork\n"
        "    pop %rdx\n"
        "    jmp *%rax\n"
        ".size vfork, . - vfork\n"
        ".popsection");

#define SPAWN_WRAPPER(name)                                                                        \
    WRAPPER int name(pid_t *pid, const char *program, const posix_spawn_file_actions_t *actions,   \
                     const posix_spawnattr_t *attributes, char *const arguments[],                 \
                     char *const environment[]) {                                                  \
        count_child();                                                                             \
        return CALL_OUTSIDE(                                                                       \
            REAL(name)(pid, program, actions, attributes, arguments, environment));                \
    }

SPAWN_WRAPPER(posix_spawn)
SPAWN_WRAPPER(posix_spawnp)

WRAPPER int system(const char *command) {
    count_child();
    return CALL_OUTSIDE(REAL(system)(command));
}

WRAPPER FILE *popen(const char *command, const char *mode) {
    count_child();
    return REAL(popen)(command, mode);
}

WRAPPER pid_t wait4(pid_t pid, int *status, int options, struct rusage *usage) {
    return CALL_OUTSIDE(REAL(wait4)(pid, status, options, usage));
}

WRAPPER pid_t wait3(int *status, int options, struct rusage *usage) {
    return wait4(-1, status, options, usage);
}

WRAPPER pid_t waitpid(pid_t pid, int *status, int options) {
    return wait4(pid, status, options, NULL);
}
WRAPPER pid_t wait(int *status) { return wait4(-1, status, 0, NULL); }

WRAPPER int waitid(idtype_t type, id_t id, siginfo_t *info, int options) {
    return CALL_OUTSIDE(REAL(waitid)(type, id, info, options));
}

WRAPPER void _exit(int status) {
    start_finish(status);
    REAL(_exit)(status);
    __builtin_unreachable();
}

WRAPPER void _Exit(int status) { _exit(status); }

WRAPPER void quick_exit(int status) {
    start_finish(status);
    REAL(quick_exit)(status);
    __builtin_unreachable();
}
