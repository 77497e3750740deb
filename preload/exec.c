/* Replacing the process's image. libc's own forms do not call one another where we could see it. */
#include "preload/fork.h"
#include "preload/real.h"
#include "runtime/environment.h"

#include <stdarg.h>

/* Evaluates `call`, in which `extended` is the environment to use. It returns only if it fails. */
#define EXEC(environment, call)                                                                    \
    ({                                                                                             \
        struct thread *self = births_prepare_exec();                                               \
        char *room[environment_room(environment)];                                                 \
        char *const *extended = environment_extend(environment, room);                             \
        births_announce_exec(fork_vfork_birth(), true);                                            \
        int status = (call);                                                                       \
        births_announce_exec(fork_vfork_birth(), false);                                           \
        births_exec_failed(self);                                                                  \
        status;                                                                                    \
    })

WRAPPER int execve(const char *path, char *const arguments[], char *const environment[]) {
    return EXEC(environment, REAL(execve)(path, arguments, extended));
}

WRAPPER int execvpe(const char *name, char *const arguments[], char *const environment[]) {
    return EXEC(environment, REAL(execvpe)(name, arguments, extended));
}

WRAPPER int fexecve(int fd, char *const arguments[], char *const environment[]) {
    return EXEC(environment, REAL(fexecve)(fd, arguments, extended));
}

WRAPPER int execveat(int fd, const char *path, char *const arguments[], char *const environment[],
                     int flags) {
    return EXEC(environment,
                (int)REAL(syscall)(SYS_execveat, fd, path, arguments, extended, flags));
}

WRAPPER int execv(const char *path, char *const arguments[]) {
    return execve(path, arguments, environ);
}

WRAPPER int execvp(const char *name, char *const arguments[]) {
    return execvpe(name, arguments, environ);
}

static int exec_listed(__typeof__(execve) *exec, const char *name, const char *first, va_list rest,
                       bool has_environment) {
    size_t count = 0;
    va_list counted;
    va_copy(counted, rest);
    for (const char *argument = first; argument; argument = va_arg(counted, const char *)) {
        count++;
    }
    va_end(counted);
    char *arguments[count + 1];
    arguments[0] = (char *)first;
    for (size_t index = 1; index <= count; index++) {
        arguments[index] = va_arg(rest, char *);
    }
    return exec(name, arguments, has_environment ? va_arg(rest, char **) : environ);
}

#define LISTED_WRAPPER(wrapper, exec, has_environment)                                             \
    WRAPPER int wrapper(const char *name, const char *first, ...) {                                \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        int status = exec_listed(exec, name, first, rest, has_environment);                        \
        va_end(rest);                                                                              \
        return status;                                                                             \
    }

LISTED_WRAPPER(execl, execve, false)
LISTED_WRAPPER(execlp, execvpe, false)
LISTED_WRAPPER(execle, execve, true)
