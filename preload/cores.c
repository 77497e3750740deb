/* The program sees the target's cores. Where those are just the host's, it sees no difference at
 * all. */
#include "preload/real.h"
#include "runtime/start.h"

#include <errno.h>
#include <limits.h>

/* Zero if the host's own answers hold. A forked child keeps its parent's view. */
static int target_cores(void) {
    start_runtime();
    const struct session_config *config = &engine.config;
    return config->confined || config->cores != config->host_cores ? (int)config->cores : 0;
}

/* libc counts the machine's cores, which may be more than this execution may use. */
WRAPPER int get_nprocs(void) {
    start_runtime();
    return engine.config.cores ? (int)engine.config.cores : REAL(get_nprocs)();
}

/* Programs size tables by this and index them by sched_getcpu, so the two must agree. */
WRAPPER int get_nprocs_conf(void) {
    int cores = target_cores();
    return cores ? cores : REAL(get_nprocs_conf)();
}

WRAPPER long sysconf(int name) {
    return name == _SC_NPROCESSORS_ONLN   ? get_nprocs()
           : name == _SC_NPROCESSORS_CONF ? get_nprocs_conf()
                                          : REAL(sysconf)(name);
}

WRAPPER int sched_getcpu(void) {
    int cores = target_cores();
    int core = REAL(sched_getcpu)();
    return cores && core >= 0 ? core % cores : core;
}

/* These two return an error number. */

static int show_target(size_t size, cpu_set_t *set) {
    size_t cores = (size_t)target_cores();
    if (cores > size * CHAR_BIT) {
        return EINVAL;
    }
    for (size_t core = 0; cores && core < size * CHAR_BIT; core++) {
        if (core < cores) {
            CPU_SET_S(core, size, set);
        } else {
            CPU_CLR_S(core, size, set);
        }
    }
    return 0;
}

/* The core may not exist on the host, and the launcher's own confinement must stand. */
static int ignore_pin(size_t size, const cpu_set_t *set) {
    size_t cores = (size_t)target_cores();
    size_t allowed = 0;
    for (size_t core = 0; core < cores; core++) {
        allowed += CPU_ISSET_S(core, size, set);
    }
    if (allowed && allowed < cores && engine_is_live()) {
        __atomic_fetch_add(&engine.session->totals.ignored_pins, 1, __ATOMIC_RELAXED);
    }
    return allowed ? 0 : EINVAL;
}

static int with_errno(int error) {
    if (error) {
        errno = error;
    }
    return error ? -1 : 0;
}

static bool is_ours(pid_t pid) {
    return !pid || SYS_CALL(SYS_tgkill, SYS_CALL(SYS_getpid), pid, 0) == 0;
}

WRAPPER int sched_getaffinity(pid_t pid, size_t size, cpu_set_t *set) {
    int status = REAL(sched_getaffinity)(pid, size, set);
    return status || !is_ours(pid) ? status : with_errno(show_target(size, set));
}

WRAPPER int pthread_getaffinity_np(pthread_t handle, size_t size, cpu_set_t *set) {
    int error = REAL(pthread_getaffinity_np)(handle, size, set);
    return error ? error : show_target(size, set);
}

WRAPPER int sched_setaffinity(pid_t pid, size_t size, const cpu_set_t *set) {
    return target_cores() && is_ours(pid) ? with_errno(ignore_pin(size, set))
                                          : REAL(sched_setaffinity)(pid, size, set);
}

WRAPPER int pthread_setaffinity_np(pthread_t handle, size_t size, const cpu_set_t *set) {
    return target_cores() ? ignore_pin(size, set) : REAL(pthread_setaffinity_np)(handle, size, set);
}

WRAPPER int pthread_attr_setaffinity_np(pthread_attr_t *attributes, size_t size,
                                        const cpu_set_t *set) {
    return target_cores() && size ? ignore_pin(size, set)
                                  : REAL(pthread_attr_setaffinity_np)(attributes, size, set);
}
