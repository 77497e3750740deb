/* The ways to start a process. */
#include "preload/fork.h"
#include "preload/real.h"
#include "runtime/births.h"
#include "runtime/channels.h"
#include "runtime/environment.h"
#include "runtime/processes.h"
#include "runtime/start.h"
#include "runtime/threads.h"

#include <errno.h>
#include <stdio_ext.h>

/* The runtime's own handlers, which also see libc's own call in forkpty, do the rest. */
WRAPPER pid_t fork(void) {
    start_runtime();
    /* Where a tick can interrupt fork, a slow one would be restarted for ever. */
    uint64_t tick = UINT64_C(1) << (TICKER_SIGNAL - 1);
    uint64_t blocked = tick;
    if (engine_is_live()) {
        SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &tick, &blocked, sizeof tick);
    }
    pid_t pid = REAL(fork)();
    if (!(blocked & tick)) {
        SYS_CALL(SYS_rt_sigprocmask, SIG_UNBLOCK, &tick, 0, sizeof tick);
    }
    if (pid) {
        births_forked(pid);
    }
    return pid;
}

/* libc's would end the parent where we cannot see it. */
WRAPPER int daemon(int keeps_directory, int keeps_streams) {
    pid_t pid = fork();
    if (pid > 0) {
        _exit(0);
    }
    if (pid < 0 || setsid() < 0) {
        return -1;
    }
    if (!keeps_directory) {
        SYS_CALL(SYS_chdir, "/");
    }
    int null = keeps_streams ? 0 : open("/dev/null", O_RDWR);
    for (int stream = STDIN_FILENO; !keeps_streams && null >= 0 && stream <= STDERR_FILENO;
         stream++) {
        dup2(null, stream);
    }
    if (null > STDERR_FILENO) {
        close(null);
    }
    return null < 0 ? -1 : 0;
}

/* The parent's part in a spawn: it sleeps until the child has called exec. */
static struct thread *await_exec(void) {
    return call_begin(&(struct wait){.kind = WAIT_SIGNAL,
                                     .key = keys_kernel(KEY_CHILDREN, (uint64_t)engine.pid, 1),
                                     .external = true});
}

/* A child of vfork shares this with its parent. */
static __thread struct birth vforked __attribute__((tls_model("initial-exec")));

struct birth fork_vfork_birth(void) {
    return vforked;
}

/* No wrapper may take the child for its parent, whose record this returns for later. */
__attribute__((used)) static struct thread *before_vfork(void) {
    struct birth birth = births_prepare_spawn(false);
    struct thread *self = birth.process ? await_exec() : NULL;
    if (self) {
        vforked = birth;
        threads_let_go();
    }
    return self;
}

__attribute__((used)) static pid_t after_vfork(long result, struct thread *self) {
    if (self && result) {
        struct birth birth = vforked;
        vforked = (struct birth){0};
        engine_self = self;
        births_spawned(birth, result < 0 ? -1 : (int)result);
        call_end(self, false);
    }
    if (result < 0) {
        errno = (int)-result;
    }
    return result < 0 ? -1 : (pid_t)result;
}

/* The child returns first, and overwrites the stack. So the return address waits in a register. */
__asm__(".pushsection .text\n"
        ".globl vfork\n"
        ".type vfork, @function\n"
        "vfork:\n"
        "    endbr64\n"
        "    push %rax\n"
        "    call before_vfork\n"
        "    pop %rdx\n"
        "    mov %rax, %rsi\n"
        "    pop %rdx\n"
        "    mov $58, %eax\n"
        "    syscall\n"
        "    push %rdx\n"
        "    mov %rax, %rdi\n"
        "    jmp after_vfork\n"
        ".size vfork, . - vfork\n"
        ".popsection");
_Static_assert(SYS_vfork == 58, "as in the assembly above");

static int spawn(__typeof__(posix_spawn) *natively, pid_t *pid, const char *program,
                 const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes,
                 char *const arguments[], char *const environment[]) {
    struct birth birth = births_prepare_spawn(true);
    char *room[environment_room(environment)];
    pid_t child = 0;
    struct thread *self = await_exec();
    int error = natively(&child, program, actions, attributes, arguments,
                         environment_extend(environment, room));
    births_spawned(birth, error ? -1 : child);
    call_end(self, false);
    if (pid && !error) {
        *pid = child;
    }
    return error;
}

#define SPAWN_WRAPPER(name)                                                                        \
    WRAPPER int name(pid_t *pid, const char *program, const posix_spawn_file_actions_t *actions,   \
                     const posix_spawnattr_t *attributes, char *const arguments[],                 \
                     char *const environment[]) {                                                  \
        return spawn(REAL(name), pid, program, actions, attributes, arguments, environment);       \
    }

SPAWN_WRAPPER(posix_spawn)
SPAWN_WRAPPER(posix_spawnp)

static long run_command(void *command, const struct timespec *slice) {
    (void)slice;
    return REAL(system)(command);
}

static void sweep(struct thread *self, void *context, long result) {
    (void)self, (void)context, (void)result;
    processes_sweep();
}

WRAPPER int system(const char *command) {
    struct birth birth = births_prepare_spawn(true);
    struct thread *self = birth.process ? engine_enter() : NULL;
    if (!self) {
        return REAL(system)(command);
    }
    struct call call = {.wait = processes_wait_for(birth.process),
                        .attempt = run_command,
                        .then = sweep,
                        .context = (void *)command};
    engine_lock(self);
    call_will_block(self, &call);
    int status = (int)call_run(self, &call);
    engine_leave(self);
    births_spawned(birth, 0);
    return status;
}

WRAPPER FILE *popen(const char *command, const char *mode) {
    struct birth birth = births_prepare_spawn(true);
    struct thread *self = await_exec();
    FILE *stream = REAL(popen)(command, mode);
    if (!stream) {
        births_spawned(birth, -1);
    }
    call_end(self, false);
    if (stream && (self = engine_enter())) {
        engine_latch();
        descriptors_add_inside(stream->_fileno);
        engine_unlatch();
        engine_leave(self);
    }
    return stream;
}

static long close_command(void *stream, const struct timespec *slice) {
    (void)slice;
    return REAL(pclose)(stream);
}

WRAPPER int pclose(FILE *stream) {
    /* First, so that the wait below is only for the child. */
    if (engine_is_live() && __fpending(stream)) {
        fflush(stream);
    }
    CHANNELS_CLOSE(stream->_fileno, 0);
    struct thread *self = engine_enter();
    if (!self) {
        return REAL(pclose)(stream);
    }
    struct call call = {.wait = processes_wait_for(NULL),
                        .attempt = close_command,
                        .then = sweep,
                        .context = stream};
    engine_lock(self);
    call_will_block(self, &call);
    int status = (int)call_run(self, &call);
    engine_leave(self);
    return status;
}
