/* A daemon forks twice, leaves the session, closes every descriptor, and works on after the first
 * process and the launcher have gone. One of its threads is waiting all that while.
 *
 * hazard: processes
 * outlives: parent
 * expect: survivors == 1
 */
#include "tests/programs/processes.h"

static sem_t go;

static void *linger(void *unused) {
    OK(sem_wait(&go));
    return unused;
}

int main(void) {
    pid_t first = getpid(), launcher = launcher_pid();
    sem_t *ready = shared_memory(sizeof(sem_t));
    OK(sem_init(ready, true, 0));
    OK(sem_init(&go, false, 0));
    pid_t child = fork();
    if (child != 0) {
        check_exits(child, 0);
        OK(sem_wait(ready));
        return 0;
    }
    CHECK(setsid() > 0);
    if (fork() != 0) {
        _exit(0);
    }
    closefrom(0);
    outlive_begin();
    pthread_t lingering = spawn(linger, NULL);
    run_workers(2, exercise);
    OK(sem_post(ready));
    await_end_of(first);
    run_workers(2, exercise);
    await_end_of(launcher);
    OK(sem_post(&go));
    join(lingering);
    fork_workers(2, exercise);
    OK(system("exit 0"));
    outlive_end();
}
