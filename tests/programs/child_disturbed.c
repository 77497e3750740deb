/* Children are killed, or stopped and continued, while their threads are busy with locks and gates,
 * and so often inside the runtime. The parent works on meanwhile, and uses the same gate.
 *
 * hazard: processes endings
 * arguments: killed stopped
 * warps: inside=2x,no-contention
 * expect: ms < 10000
 */
#include "tests/programs/processes.h"

static pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
static struct {
    pthread_mutex_t robust;
    atomic_int steps;
} * shared;

static void take_robust(void) {
    int result = pthread_mutex_lock(&shared->robust);
    OK(result == EOWNERDEAD ? pthread_mutex_consistent(&shared->robust) : result);
    OK(pthread_mutex_unlock(&shared->robust));
}

static void churn(int id) {
    for (;; shared->steps++) {
        if (id == 0) {
            take_robust();
            continue;
        }
        WARP_BEGIN("inside");
        OK(pthread_mutex_lock(&own));
        OK(pthread_mutex_unlock(&own));
        WARP_END("inside");
    }
}

static void busy_child(UNUSED int id) {
    alarm(60);
    run_workers(3, churn);
}

static void await_progress(void) {
    for (int goal = shared->steps + 50; shared->steps < goal;) {
        nap(100 * US);
    }
}

static void stop_and_continue(pid_t child) {
    int status = 0;
    OK(kill(child, SIGSTOP));
    CHECK_EQ(waitpid(child, &status, WUNTRACED), child);
    CHECK(WIFSTOPPED(status));
    run_workers(2, exercise);
    OK(kill(child, SIGCONT));
    CHECK_EQ(waitpid(child, &status, WCONTINUED), child);
    CHECK(WIFCONTINUED(status));
    await_progress();
}

int main(UNUSED int argc, char **argv) {
    shared = shared_memory(sizeof *shared);
    share_mutex(&shared->robust, PTHREAD_MUTEX_ROBUST);
    for (int round = 0; round < 4; round++) {
        pid_t child = fork_worker(busy_child, 0);
        await_progress();
        if (chosen(argv, "stopped")) {
            stop_and_continue(child);
        }
        kill_child(child);
        take_robust();
        BURN_IN("inside", 100 * US);
    }
}
