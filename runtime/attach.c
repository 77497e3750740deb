#include "runtime/attach.h"

#include "runtime/sys.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/futex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/shm.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { USAGE_STATUS = 2, SERVER_CHECK_NS = 50000000 };

static const char *after_prefix(const char *text, const char *prefix) {
    while (*prefix && *text == *prefix) {
        text++, prefix++;
    }
    return *prefix ? NULL : text;
}

/* Not getenv: shells replace it with one that cannot work before their main has run. */
static char **find_variable(const char *name_and_equals) {
    for (char **entry = environ; *entry; entry++) {
        if (after_prefix(*entry, name_and_equals)) {
            return entry;
        }
    }
    return NULL;
}

static const char *variable(const char *name_and_equals) {
    char **entry = find_variable(name_and_equals);
    const char *value = entry ? after_prefix(*entry, name_and_equals) : NULL;
    return value && *value ? value : NULL;
}

static void say(const char *text) {
    size_t length = 0;
    while (text[length]) {
        length++;
    }
    SYS_CALL(SYS_write, STDERR_FILENO, text, length);
}

static _Noreturn void refuse(const char *reason, const char *detail) {
    say("warpsight: ");
    say(reason);
    say(detail);
    say("\n");
    SYS_CALL(SYS_exit_group, USAGE_STATUS);
    __builtin_unreachable();
}

static struct session *map_session(long fd) {
    struct stat status = {0};
    if (SYS_CALL(SYS_fstat, fd, &status) < 0 || (size_t)status.st_size != SESSION_MEMORY_SIZE) {
        return NULL;
    }
    long address =
        SYS_CALL(SYS_mmap, 0, sizeof(struct session), PROT_READ | PROT_WRITE, MAP_SHARED, fd);
    return address < 0 ? NULL : (struct session *)address;
}

/* Only the first process is measured. It stays so through exec. */
static struct session *claim(struct session *session) {
    int32_t pid = (int32_t)SYS_CALL(SYS_getpid);
    int32_t owner = 0;
    if (session &&
        (session->magic != SESSION_MAGIC || session->size != sizeof *session ||
         (!atomic_compare_exchange_strong(&session->program_pid, &owner, pid) && owner != pid))) {
        SYS_CALL(SYS_munmap, session, sizeof *session);
        return NULL;
    }
    return session;
}

static struct session *attach_segment(const char *digits) {
    int id = 0;
    for (; *digits >= '0' && *digits <= '9' && id < INT_MAX / 10; digits++) {
        id = 10 * id + (*digits - '0');
    }
    struct shmid_ds status = {0};
    if (SYS_CALL(SYS_shmctl, id, IPC_STAT, &status) < 0 ||
        status.shm_segsz != SESSION_MEMORY_SIZE) {
        return NULL;
    }
    long address = SYS_CALL(SYS_shmat, id);
    return address < 0 ? NULL : (struct session *)address;
}

static struct session *open_session(const char *path) {
    if (after_prefix(path, SESSION_SEGMENT_PREFIX)) {
        return claim(attach_segment(after_prefix(path, SESSION_SEGMENT_PREFIX)));
    }
    long fd = SYS_CALL(SYS_open, path, O_RDWR | O_CLOEXEC);
    if (fd < 0) {
        return NULL;
    }
    struct session *session = map_session(fd);
    SYS_CALL(SYS_close, fd);
    return claim(session);
}

/* ../bin/warpsight from this library's real place, which the kernel knows even through links. */
static void find_command(char path[static PATH_MAX]) {
    static const char command[] = "../bin/warpsight";
    Dl_info library = {0};
    dladdr((void *)attach_session, &library);
    long fd = SYS_CALL(SYS_open, library.dli_fname, O_PATH | O_CLOEXEC);
    char link[32];
    sys_format(link, "/proc/self/fd/", fd < 0 ? INT_MAX : fd);
    long end = SYS_CALL(SYS_readlink, link, path, PATH_MAX - sizeof command);
    SYS_CALL(SYS_close, fd);
    if (end <= 0) {
        refuse("cannot find where libwarpsight.so is installed; is /proc mounted?", "");
    }
    while (end > 0 && path[end - 1] != '/') {
        end--;
    }
    __builtin_memcpy(path + end, command, sizeof command);
}

/* The child sends no signal when it ends, so the program never learns of it. */
static int run_command(char *const arguments[]) {
    long child = SYS_CALL(SYS_clone, 0);
    if (child == 0) {
        char **preload = find_variable("LD_PRELOAD=");
        if (preload) {
            *preload = "LD_PRELOAD=";
        }
        SYS_CALL(SYS_execve, arguments[0], arguments, environ);
        refuse("the runtime needs the warpsight command beside it, and cannot run ", arguments[0]);
    }
    int status = 0;
    long waited = child;
    while (child > 0 && (waited = SYS_CALL(SYS_wait4, child, &status, __WALL)) == -EINTR) {
    }
    if (child < 0) {
        refuse("cannot start a process for ", arguments[0]);
    }
    /* With SIGCHLD ignored there is no status, and the session must speak for itself. */
    return waited < 0 ? 0 : WIFEXITED(status) ? WEXITSTATUS(status) : USAGE_STATUS;
}

/* Children and a later exec must find the same session rather than make their own. Growing the
 * environment would need malloc, so the new entry takes the place of a setting now used up. */
static void leave_trail(const struct session *session, long fd) {
    static char entry[sizeof SESSION_ENV + 64];
    sys_format(sys_format(entry, SESSION_ENV "=/proc/", session->server_pid), "/fd/", fd);
    char **spec = find_variable(SESSION_SPEC_ENV "=");
    *(spec ? spec : find_variable(SESSION_OUTPUT_ENV "=")) = entry;
}

static struct session *serve_session(void) {
    char path[PATH_MAX];
    find_command(path);
    long fd = SYS_CALL(SYS_memfd_create, "warpsight", 0);
    struct session *session = NULL;
    if (fd < 0 || SYS_CALL(SYS_ftruncate, fd, SESSION_MEMORY_SIZE) < 0 ||
        !(session = map_session(fd))) {
        refuse("cannot make shared memory for the results", "");
    }
    char fd_text[24];
    char pid_text[24];
    sys_format(fd_text, "", fd);
    sys_format(pid_text, "", SYS_CALL(SYS_getpid));
    int status = run_command((char *const[]){path, SESSION_SERVE_FLAG, fd_text, pid_text, NULL});
    SYS_CALL(SYS_close, fd);
    if (status || !session->server_pid) {
        SYS_CALL(SYS_exit_group, status ? status : USAGE_STATUS);
    }
    leave_trail(session, fd);
    return claim(session);
}

struct session *attach_session(void) {
    const char *path = variable(SESSION_ENV "=");
    if (path) {
        return open_session(path);
    }
    return variable(SESSION_SPEC_ENV "=") || variable(SESSION_OUTPUT_ENV "=") ? serve_session()
                                                                              : NULL;
}

void attach_hand_over(struct session *session, int exit_status) {
    struct rusage children = {0};
    SYS_CALL(SYS_getrusage, RUSAGE_CHILDREN, &children);
    session->finished_cpu_ns = sys_clock_ns(CLOCK_PROCESS_CPUTIME_ID) + sys_usage_ns(&children);
    session->exit_status = exit_status;
    session->finished_at_ns = sys_clock_ns(CLOCK_MONOTONIC);
    atomic_store(&session->state, SESSION_FINISHED);
    int32_t server = session->server_pid;
    if (server <= 0) {
        return;
    }
    SYS_CALL(SYS_futex, &session->state, FUTEX_WAKE, 1);
    struct timespec check = sys_ns_timespec(SERVER_CHECK_NS);
    while (atomic_load(&session->state) == SESSION_FINISHED && sys_process_lives(server)) {
        SYS_CALL(SYS_futex, &session->state, FUTEX_WAIT, SESSION_FINISHED, &check);
    }
}
