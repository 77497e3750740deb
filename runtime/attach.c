#include "runtime/attach.h"

#include "runtime/environment.h"
#include "runtime/tree.h"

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

static void say(const char *text) { SYS_CALL(SYS_write, STDERR_FILENO, text, sys_length(text)); }

static _Noreturn void refuse(const char *reason, const char *detail) {
    say("warpsight: ");
    say(reason);
    say(detail);
    say("\n");
    SYS_CALL(SYS_exit_group, USAGE_STATUS);
    __builtin_unreachable();
}

static bool is_whole(const struct session *session) {
    return session->magic == SESSION_MAGIC && session->size == sizeof *session;
}

static void lack_memory(struct session *session) {
    atomic_compare_exchange_strong(&session->fault, &(uint32_t){FAULT_NONE}, FAULT_MEMORY);
}

static struct session *map_session(long fd) {
    struct stat status = {0};
    if (SYS_CALL(SYS_fstat, fd, &status) < 0 || status.st_size != SESSION_MEMORY_SIZE) {
        return NULL;
    }
    long address =
        SYS_CALL(SYS_mmap, 0, sizeof(struct session), PROT_READ | PROT_WRITE, MAP_SHARED, fd);
    if (address == -ENOMEM) {
        _Static_assert(offsetof(struct session, fault) < SYS_PAGE_SIZE, "a fault needs one page");
        long start = SYS_CALL(SYS_mmap, 0, SYS_PAGE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd);
        if (start > 0) {
            lack_memory((struct session *)start);
            SYS_CALL(SYS_munmap, start, SYS_PAGE_SIZE);
        }
    }
    return address < 0 ? NULL : (struct session *)address;
}

/* Under a limit on address space, the tree takes only a small part of it. */
static uint64_t affordable_size(void) {
    enum { SHARE = 64, FEWEST_THREADS = 64 };
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    SYS_CALL(SYS_getrlimit, RLIMIT_AS, &limit);
    uint64_t size = sizeof *tree + FEWEST_THREADS * sizeof *tree->records + limit.rlim_cur / SHARE;
    return size < SESSION_TREE_SIZE ? size : SESSION_TREE_SIZE;
}

/* `fd` is negative if the whole of the memory is in place already. */
static struct attachment map_tree(struct session *session, long fd) {
    int32_t none = 0;
    bool first =
        atomic_compare_exchange_strong(&session->program_pid, &none, (int32_t)SYS_CALL(SYS_getpid));
    if (first) {
        session->tree_size = affordable_size();
        atomic_store(&session->state, SESSION_RUNNING);
    }
    long address = fd < 0 ? (long)tree
                          : SYS_CALL(SYS_mmap, tree, session->tree_size, PROT_READ | PROT_WRITE,
                                     MAP_SHARED | MAP_NORESERVE | MAP_FIXED_NOREPLACE, fd,
                                     SESSION_TREE_OFFSET);
    if (address != (long)tree) {
        lack_memory(session);
        return (struct attachment){0};
    }
    /* A dump would fill in every untouched page. */
    SYS_CALL(SYS_madvise, tree, session->tree_size, MADV_DONTDUMP);
    return (struct attachment){session, first};
}

static struct attachment attach_segment(const char *digits) {
    int id = 0;
    for (; *digits >= '0' && *digits <= '9' && id < INT_MAX / 10; digits++) {
        id = 10 * id + (*digits - '0');
    }
    struct shmid_ds status = {0};
    struct session *session = (struct session *)(TREE_ADDRESS - SESSION_TREE_OFFSET);
    if (SYS_CALL(SYS_shmctl, id, IPC_STAT, &status) < 0 ||
        status.shm_segsz != SESSION_MEMORY_SIZE ||
        SYS_CALL(SYS_shmat, id, session) != (long)session || !is_whole(session)) {
        return (struct attachment){0};
    }
    return map_tree(session, -1);
}

/* Closes `fd`. */
static struct attachment attach_file(struct session *session, long fd) {
    struct attachment attachment =
        session && is_whole(session) ? map_tree(session, fd) : (struct attachment){0};
    if (session && !attachment.session) {
        SYS_CALL(SYS_munmap, session, sizeof *session);
    }
    SYS_CALL(SYS_close, fd);
    return attachment;
}

static struct attachment open_session(const char *path) {
    const char *digits = sys_after_prefix(path, SESSION_SEGMENT_PREFIX);
    if (digits) {
        return attach_segment(digits);
    }
    long fd = SYS_CALL(SYS_open, path, O_RDWR | O_CLOEXEC);
    return attach_file(map_session(fd), fd);
}

/* ../bin/warpsight from this library's real place, which the kernel knows even through links. */
static bool find_command(char path[static PATH_MAX]) {
    static const char command[] = "../bin/warpsight";
    Dl_info library = {0};
    dladdr((void *)attach_session, &library);
    long fd = SYS_CALL(SYS_open, library.dli_fname, O_PATH | O_CLOEXEC);
    char link[32];
    sys_format(link, "/proc/self/fd/", fd < 0 ? INT_MAX : fd);
    long end = SYS_CALL(SYS_readlink, link, path, PATH_MAX - sizeof command);
    SYS_CALL(SYS_close, fd);
    if (end <= 0) {
        return false;
    }
    while (end > 0 && path[end - 1] != '/') {
        end--;
    }
    __builtin_memcpy(path + end, command, sizeof command);
    return true;
}

/* The child sends no signal when it ends, so the program never learns of it. */
static int run_command(char *const arguments[]) {
    long child = SYS_CALL(SYS_clone, 0);
    if (child == 0) {
        char **preload = environment_find("LD_PRELOAD=");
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

    /* With SIGCHLD ignored there is no status, and the session must speak for itself. */
    return waited < 0 ? 0 : WIFEXITED(status) ? WEXITSTATUS(status) : USAGE_STATUS;
}

/* Children and a later exec must find the same session rather than make their own. Growing the
 * environment would need malloc, so the new entry takes the place of a setting now used up. */
static void leave_trail(const struct session *session, long fd) {
    static char entry[sizeof SESSION_ENV + 64];
    sys_format(sys_format(entry, SESSION_ENV "=/proc/", session->server_pid), "/fd/", fd);
    char **spec = environment_find(SESSION_SPEC_ENV "=");
    *(spec ? spec : environment_find(SESSION_OUTPUT_ENV "=")) = entry;
}

struct serving {
    struct session *session;
    long fd;
    int status;           /* of the command */
    const char *obstacle; /* to running it */
};

/* Makes a session, and has the command fill it in for process `pid`. */
static struct serving serve(long pid) {
    char path[PATH_MAX];
    if (!find_command(path)) {
        return (struct serving){
            .fd = -1,
            .obstacle = "cannot find where libwarpsight.so is installed; is /proc mounted?"};
    }
    struct serving serving = {.fd = SYS_CALL(SYS_memfd_create, "warpsight", 0)};
    struct rlimit limit = {.rlim_cur = RLIM_INFINITY};
    SYS_CALL(SYS_getrlimit, RLIMIT_FSIZE, &limit);
    if (serving.fd < 0 || limit.rlim_cur < SESSION_MEMORY_SIZE ||
        SYS_CALL(SYS_fchmod, serving.fd, S_IRUSR | S_IWUSR) < 0 ||
        SYS_CALL(SYS_ftruncate, serving.fd, SESSION_MEMORY_SIZE) < 0 ||
        !(serving.session = map_session(serving.fd))) {
        serving.obstacle =
            "cannot make shared memory for the results; raise the limits (ulimit -f, -v)";
        return serving;
    }
    char fd_text[24];
    char pid_text[24];
    sys_format(fd_text, "", serving.fd);
    sys_format(pid_text, "", pid);
    serving.status =
        run_command((char *const[]){path, SESSION_SERVE_FLAG, fd_text, pid_text, NULL});
    if (!serving.status && !is_whole(serving.session)) {
        serving.obstacle = "cannot start the warpsight command";
    }
    return serving;
}

static struct attachment attach_alone(void) {
    struct serving serving = serve(SYS_CALL(SYS_getpid));
    if (serving.obstacle) {
        refuse(serving.obstacle, "");
    }
    if (serving.status || !serving.session->server_pid) {
        SYS_CALL(SYS_exit_group, serving.status ? serving.status : USAGE_STATUS);
    }
    leave_trail(serving.session, serving.fd);
    return attach_file(serving.session, serving.fd);
}

struct attachment attach_session(void) {
    const char *path = environment_value(SESSION_ENV "=");
    if (path) {
        return open_session(path);
    }
    return environment_value(SESSION_SPEC_ENV "=") || environment_value(SESSION_OUTPUT_ENV "=")
               ? attach_alone()
               : (struct attachment){0};
}

struct attachment attach_embedded(void) {
    struct serving serving = serve(0);
    return attach_file(serving.session, serving.fd);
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
    while (atomic_load(&session->state) == SESSION_FINISHED &&
           sys_thread_state(server) != SYS_GONE) {
        SYS_CALL(SYS_futex, &session->state, FUTEX_WAIT, SESSION_FINISHED, &check);
    }
}
