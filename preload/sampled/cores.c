/* With `sample --cores`, the program sees that many, so that its pools size themselves. Allocators
 * ask while they start up, so what they call allocates nothing. */
#include "common/sampled_layout.h"

#include <dlfcn.h>
#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#define WRAPPER __attribute__((visibility("default")))
#define NEXT(name) ((typeof(&(name)))dlsym(RTLD_NEXT, #name))

/* Zero if the host's own answers hold. */
static int target_cores(void) {
    const char *text = getenv(SAMPLED_CORES_ENV);
    return text ? (int)strtol(text, NULL, 10) : 0;
}

WRAPPER long sysconf(int name) {
    int cores = name == _SC_NPROCESSORS_ONLN || name == _SC_NPROCESSORS_CONF ? target_cores() : 0;
    return cores ? cores : __sysconf(name);
}

WRAPPER int get_nprocs(void) { return (int)sysconf(_SC_NPROCESSORS_ONLN); }
WRAPPER int get_nprocs_conf(void) { return (int)sysconf(_SC_NPROCESSORS_CONF); }

/* glibc works this limit out before its ninth arena, from a file that knows nothing of the target
 * and that no simulation could open. */
__attribute__((constructor)) static void limit_arenas(void) {
    enum { ARENAS_FOR_A_CORE = 8 };
    const char *tunables = getenv("GLIBC_TUNABLES");
    if (!getenv("MALLOC_ARENA_MAX") && !(tunables && strstr(tunables, "arena_max"))) {
        mallopt(M_ARENA_MAX, ARENAS_FOR_A_CORE * get_nprocs());
    }
}

/* The command shares the host with our threads as one equal. Beside a thousand it would take
 * seconds to stop them, so together they get the weight of a few for each core. */
__attribute__((constructor)) static void make_room(void) {
    enum { THREADS_FOR_A_CORE = 16, NICEST = 19 };
    cpu_set_t host = {0};
    if (syscall(SYS_sched_getaffinity, 0, sizeof host, &host) < 0) {
        return;
    }
    int nice = 0;
    /* Each step takes a fifth off a thread's weight. */
    for (int weight = target_cores() / CPU_COUNT(&host);
         weight > THREADS_FOR_A_CORE && nice < NICEST; weight -= weight / 5) {
        nice++;
    }
    if (nice && nice > getpriority(PRIO_PROCESS, 0)) {
        setpriority(PRIO_PROCESS, 0, nice);
    }
}

WRAPPER int sched_getcpu(void) {
    int cores = target_cores();
    unsigned core;
    return getcpu(&core, NULL) != 0 ? -1 : cores ? (int)core % cores : (int)core;
}

static int show_target(size_t size, cpu_set_t *set) {
    size_t cores = (size_t)target_cores();
    if (cores) {
        CPU_ZERO_S(size, set);
    }
    for (size_t core = 0; core < cores && core < size * CHAR_BIT; core++) {
        CPU_SET_S(core, size, set);
    }
    return 0;
}

WRAPPER int sched_getaffinity(pid_t pid, size_t size, cpu_set_t *set) {
    long length = syscall(SYS_sched_getaffinity, pid, size < INT_MAX ? size : INT_MAX, set);
    if (length < 0) {
        return -1;
    }
    memset((char *)set + length, 0, size - (size_t)length);
    return show_target(size, set);
}

WRAPPER int pthread_getaffinity_np(pthread_t handle, size_t size, cpu_set_t *set) {
    int error = NEXT(pthread_getaffinity_np)(handle, size, set);
    return error ? error : show_target(size, set);
}

/* The core that is asked for may not exist on the host. */
WRAPPER int sched_setaffinity(pid_t pid, size_t size, const cpu_set_t *set) {
    return target_cores() ? 0 : (int)syscall(SYS_sched_setaffinity, pid, size, set);
}

WRAPPER int pthread_setaffinity_np(pthread_t handle, size_t size, const cpu_set_t *set) {
    return target_cores() ? 0 : NEXT(pthread_setaffinity_np)(handle, size, set);
}

WRAPPER int pthread_attr_setaffinity_np(pthread_attr_t *attributes, size_t size,
                                        const cpu_set_t *set) {
    return target_cores() ? 0 : NEXT(pthread_attr_setaffinity_np)(attributes, size, set);
}
