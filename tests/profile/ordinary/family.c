/* Parts for scripts to combine, and programs of several processes. The argument chooses one. */
#include "tests/profile/spin.h"

#include <sched.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum { ITEMS = 20, WORKERS = 3 };

static struct {
    pthread_mutex_t mutex;
    _Atomic bool done;
} * shared;
static pthread_mutex_t own_mutex = PTHREAD_MUTEX_INITIALIZER;

DISTINCT static void long_job(void) { SPIN(200 * MS); }
DISTINCT static void short_job(void) { SPIN(100 * MS); }
DISTINCT static void tiny_job(void) { SPIN(10 * MS); }
DISTINCT static void light_step(void) { SPIN(4 * MS); }

static void produce(void) {
    for (int i = 0; i < ITEMS; i++) {
        tiny_job();
        send_byte(STDOUT_FILENO);
    }
}

static void consume(void) {
    for (char byte; read(STDIN_FILENO, &byte, 1) == 1;) {
        light_step();
    }
}

DISTINCT static void serve(pthread_mutex_t *mutex) {
    for (int i = 0; i < ITEMS; i++) {
        OK(pthread_mutex_lock(mutex)); /* the hold */
        light_step();
        OK(pthread_mutex_unlock(mutex));
    }
}

static void serve_with_processes(void) { serve(&shared->mutex); }
static void serve_in_thread(UNUSED int id) { serve(&own_mutex); }
static void serve_with_threads(void) { run_workers(WORKERS, serve_in_thread); }

static pid_t start(void (*body)(void)) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        body();
        _exit(0);
    }
    return child;
}

static void prefork(void) {
    pthread_mutexattr_t attributes;
    OK(pthread_mutexattr_init(&attributes));
    OK(pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    OK(pthread_mutex_init(&shared->mutex, &attributes));
    pid_t children[WORKERS];
    for (int i = 0; i < WORKERS; i++) {
        children[i] = start(serve_with_processes);
    }
    for (int i = 0; i < WORKERS; i++) {
        check_exits(children[i], 0);
    }
}

static void work_in_hiding(void) {
    OK(prctl(PR_SET_DUMPABLE, 0));
    check_exits(start(long_job), 0);
}

static void yield_then_work(void) {
    while (!shared->done) {
        sched_yield();
    }
    short_job();
}

static void spin_on_yield(void) {
    pid_t child = start(yield_then_work);
    long_job();
    shared->done = true;
    nap(20 * MS);
    check_exits(child, 0);
}

int main(UNUSED int argc, char **argv) {
    static const struct {
        const char *name;
        void (*body)(void);
    } parts[] = {{"long", long_job},   {"short", short_job},     {"tiny", tiny_job},
                 {"produce", produce}, {"consume", consume},     {"threads", serve_with_threads},
                 {"prefork", prefork}, {"hide", work_in_hiding}, {"yield", spin_on_yield}};
    shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    CHECK(shared != MAP_FAILED);
    for (int i = 0; i < COUNT(parts); i++) {
        if (chosen(argv, parts[i].name)) {
            parts[i].body();
        }
    }
}
