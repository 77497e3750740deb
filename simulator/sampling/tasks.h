/* What /proc tells of a process's threads. One that is gone gives zeroes, and the state 'X'. */
#ifndef SIMULATOR_SAMPLING_TASKS_H
#define SIMULATOR_SAMPLING_TASKS_H

#include <dirent.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

enum { TASK_RUNNING = -2, TASK_GONE = -3 };

/* A null listing is an empty one. */
DIR *tasks_open(pid_t process);
pid_t tasks_next(DIR *listing);
void tasks_close(DIR *listing);

char tasks_state(pid_t process, pid_t thread);
int64_t tasks_cpu_ns(pid_t process, pid_t thread);

/* The system call that it sleeps in, -1 for a fault, or one of the above. */
long tasks_call(pid_t process, pid_t thread);

/* A number in its status, such as "PPid". */
int64_t tasks_figure(pid_t process, pid_t thread, const char *key);

/* Whether any thread has a core, or wants one. */
bool tasks_any_runnable(pid_t process);

#endif
