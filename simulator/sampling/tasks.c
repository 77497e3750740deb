#include "simulator/sampling/tasks.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool read_file(pid_t process, pid_t thread, const char *name, char *text, size_t room) {
    snprintf(text, room, "/proc/%d/task/%d/%s", process, thread, name);
    int file = open(text, O_RDONLY | O_CLOEXEC);
    ssize_t size = file < 0 ? -1 : read(file, text, room - 1);
    text[size > 0 ? size : 0] = '\0';
    if (file >= 0) {
        close(file);
    }
    return size > 0;
}

DIR *tasks_open(pid_t process) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task", process);
    return opendir(path);
}

pid_t tasks_next(DIR *listing) {
    for (const struct dirent *entry; listing && (entry = readdir(listing)) != NULL;) {
        if (*entry->d_name != '.') {
            return (pid_t)strtol(entry->d_name, NULL, 10);
        }
    }
    return 0;
}

void tasks_close(DIR *listing) {
    if (listing) {
        closedir(listing);
    }
}

char tasks_state(pid_t process, pid_t thread) {
    char text[128];
    const char *end =
        read_file(process, thread, "stat", text, sizeof text) ? strrchr(text, ')') : NULL;
    return (char)(end && end[1] && end[2] ? end[2] : 'X');
}

int64_t tasks_cpu_ns(pid_t process, pid_t thread) {
    char text[128];
    read_file(process, thread, "schedstat", text, sizeof text);
    return strtoll(text, NULL, 10);
}

/* Where this is hidden from us, so is tracing. */
long tasks_call(pid_t process, pid_t thread) {
    char text[256];
    if (!read_file(process, thread, "syscall", text, sizeof text)) {
        return strchr("XZ", tasks_state(process, thread)) ? TASK_GONE : TASK_RUNNING;
    }
    return *text == 'r' ? TASK_RUNNING : strtol(text, NULL, 10);
}

int64_t tasks_figure(pid_t process, pid_t thread, const char *key) {
    char text[8192];
    char label[64];
    snprintf(label, sizeof label, "\n%s:", key);
    const char *line =
        read_file(process, thread, "status", text, sizeof text) ? strstr(text, label) : NULL;
    return line ? strtoll(line + strlen(label), NULL, 10) : 0;
}

bool tasks_any_runnable(pid_t process) {
    DIR *listing = tasks_open(process);
    pid_t thread;
    while ((thread = tasks_next(listing)) && tasks_state(process, thread) != 'R') {
    }
    tasks_close(listing);
    return thread != 0;
}
