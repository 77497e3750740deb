#include "tools/cli/descendants.h"

#include "common/error.h"
#include "tools/cli/number.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Fields of /proc/PID/stat, as proc(5) numbers them. */
enum { FIELD_STATE = 3, FIELD_PARENT = 4, FIELD_STARTED = 22 };

static bool read_process(pid_t pid, struct process *process) {
    char text[1024];
    snprintf(text, sizeof text, "/proc/%d/stat", pid);
    int file = open(text, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }
    ssize_t size = read(file, text, sizeof text - 1);
    close(file);
    text[size > 0 ? size : 0] = '\0';
    *process = (struct process){.pid = pid};
    /* The name before it may hold spaces and brackets. */
    const char *space = strrchr(text, ')');
    for (int field = FIELD_STATE; space && (space = strchr(space + 1, ' ')) != NULL; field++) {
        if (field == FIELD_PARENT) {
            process->parent = (pid_t)strtol(space, NULL, 10);
        } else if (field == FIELD_STARTED) {
            process->started = strtoull(space, NULL, 10);
            return true;
        }
    }
    return false;
}

static struct processes list_all(void) {
    struct processes all = {0};
    DIR *listing = opendir("/proc");
    if (!listing) {
        return all;
    }
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        uint64_t pid;
        struct process process;
        if (number_count(entry->d_name, 1, INT_MAX, &pid) && read_process((pid_t)pid, &process)) {
            *APPEND(all.items, all.count) = process;
        }
    }
    closedir(listing);
    return all;
}

static bool holds(const struct processes *processes, const struct process *process) {
    for (size_t i = 0; i < processes->count; i++) {
        if (processes->items[i].pid == process->pid &&
            processes->items[i].started == process->started) {
            return true;
        }
    }
    return false;
}

static void add_children(struct processes *found, struct processes *all, struct process parent,
                         const struct processes *strangers) {
    for (size_t i = 0; i < all->count; i++) {
        struct process *process = &all->items[i];
        if (process->parent == parent.pid && process->started >= parent.started &&
            !holds(strangers, process)) {
            *APPEND(found->items, found->count) = *process;
            process->parent = 0; /* the listing is of no one moment, and could hold a cycle */
        }
    }
}

/* Parents come before their children. */
static struct processes list_below(pid_t pid, const struct processes *strangers) {
    struct processes all = list_all();
    struct processes found = {0};
    add_children(&found, &all, (struct process){.pid = pid}, strangers);
    for (size_t i = 0; i < found.count; i++) {
        add_children(&found, &all, found.items[i], strangers);
    }
    free(all.items);
    return found;
}

static struct processes list_ours(const struct processes *strangers) {
    return list_below(getpid(), strangers);
}

struct processes descendants_of(pid_t pid) {
    return list_below(pid, &(struct processes){0});
}

/* A pidfd stays with its process, so one that is checked after opening cannot be another's. */
static void send_signal(const struct process *process, int number) {
    int pidfd = (int)syscall(SYS_pidfd_open, process->pid, 0);
    struct process now;
    if (read_process(process->pid, &now) && now.started == process->started &&
        (pidfd < 0 ||
         (syscall(SYS_pidfd_send_signal, pidfd, number, NULL, 0) != 0 && errno != ESRCH))) {
        kill(process->pid, number);
    }
    if (pidfd >= 0) {
        close(pidfd);
    }
}

void descendants_adopt(struct descendants *descendants) {
    *descendants = (struct descendants){.strangers = list_ours(&(struct processes){0})};
    prctl(PR_SET_CHILD_SUBREAPER, 1);
}

void descendants_release(struct descendants *descendants) {
    prctl(PR_SET_CHILD_SUBREAPER, 0);
    free(descendants->strangers.items);
    free(descendants->asked.items);
}

void descendants_ask_to_end(struct descendants *descendants) {
    struct processes ours = list_ours(&descendants->strangers);
    for (size_t i = 0; i < ours.count; i++) {
        if (!holds(&descendants->asked, &ours.items[i])) {
            send_signal(&ours.items[i], SIGTERM);
            *APPEND(descendants->asked.items, descendants->asked.count) = ours.items[i];
        }
    }
    free(ours.items);
}

size_t descendants_signal(const struct descendants *descendants, int number) {
    struct processes ours = list_ours(&descendants->strangers);
    for (size_t i = 0; number && i < ours.count; i++) {
        send_signal(&ours.items[i], number);
    }
    free(ours.items);
    return ours.count;
}
