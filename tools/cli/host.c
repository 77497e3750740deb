#include "tools/cli/host.h"

#include "common/text.h"
#include "tools/bpf/kernel_waits.h"

#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

int64_t host_now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

unsigned host_core_count(void) {
    cpu_set_t allowed;
    /* The call fails only where the kernel has more cores than the set has bits. */
    return sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (unsigned)CPU_COUNT(&allowed)
                                                               : CPU_SETSIZE;
}

/* Numbers a physical core after its first hardware thread. */
static size_t physical_core(size_t cpu) {
    char path[96];
    char list[32] = "";
    snprintf(path, sizeof path, "/sys/devices/system/cpu/cpu%zu/topology/thread_siblings_list",
             cpu);
    FILE *file = fopen(path, "re");
    if (!file) {
        return cpu;
    }
    bool listed = fgets(list, sizeof list, file) != NULL;
    fclose(file);
    return listed ? strtoul(list, NULL, 10) % CPU_SETSIZE : cpu;
}

/* The core that the kernel gave us is likely to be free. It is noted once, since cores can differ
 * in speed, and a twin is compared with the execution after it. */
static int first_core;

__attribute__((constructor)) static void note_first_core(void) { first_core = sched_getcpu(); }

bool host_confine(pid_t pid, unsigned count) {
    cpu_set_t allowed;
    if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) {
        return false;
    }
    cpu_set_t chosen;
    cpu_set_t physical;
    CPU_ZERO(&chosen);
    CPU_ZERO(&physical);
    /* Two threads of one physical core slow each other, so they are taken only in a second pass. */
    size_t first = first_core < 0 ? 0 : (size_t)first_core;
    for (size_t step = 0; step < (size_t)2 * CPU_SETSIZE && CPU_COUNT(&chosen) < (int)count;
         step++) {
        size_t cpu = (first + step) % CPU_SETSIZE;
        if (!CPU_ISSET(cpu, &allowed)) {
            continue;
        }
        size_t core = physical_core(cpu);
        if (step >= CPU_SETSIZE || !CPU_ISSET(core, &physical)) {
            CPU_SET(cpu, &chosen);
            CPU_SET(core, &physical);
        }
    }
    return sched_setaffinity(pid, sizeof chosen, &chosen) == 0;
}

bool host_calibrate(struct calibration *calibration, struct error *error) {
    return calibrate(calibration) ||
           FAIL(error, STATUS_FAILED,
                "cannot start a thread to measure this host; raise the limit (ulimit -u)");
}

bool host_switch(const char *name) {
    const char *value = getenv(name);
    return value && *value && strcmp(value, "0") != 0;
}

struct kernel_waits *host_open_kernel_waits(struct error *error) {
    if (host_switch("WARPSIGHT_NO_BPF")) {
        error_set(error, STATUS_FAILED, "it is turned off; unset WARPSIGHT_NO_BPF");
        return NULL;
    }
    return kernel_waits_open(error);
}

char *host_find_runtime(struct error *error) { return host_find_library("libwarpsight.so", error); }

char *host_prefix(struct error *error) {
    char *prefix = realpath("/proc/self/exe", NULL);
    if (!prefix) {
        error_set(error, STATUS_FAILED, "cannot read /proc/self/exe: %s; is /proc mounted?",
                  strerror(errno));
        return NULL;
    }
    for (int level = 0; level < 2; level++) {
        char *slash = strrchr(prefix, '/');
        if (slash) {
            *slash = '\0';
        }
    }
    return prefix;
}

char *host_find_library(const char *name, struct error *error) {
    char *prefix = host_prefix(error);
    if (!prefix) {
        return NULL;
    }
    char *path = text_format("%s/lib/%s", prefix, name);
    free(prefix);
    if (access(path, R_OK) != 0) {
        error_set(error, STATUS_FAILED,
                  "cannot read the runtime %s: %s; install bin/ and lib/ under one prefix", path,
                  strerror(errno));
        free(path);
        return NULL;
    }
    return path;
}
