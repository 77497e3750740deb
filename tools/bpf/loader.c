#include "tools/bpf/loader.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/capability.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

extern const char loader_object_start[], loader_object_end[];

/* Wakings first, so that no sleep is seen without its end. */
static const char *const hooks[LOADER_HOOKS] = {"on_waking", "on_switch", "on_fork", "on_exec"};

static bool has(const struct __user_cap_data_struct *sets, int capability) {
    return sets[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

static bool is_privileged(void) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};
    return syscall(SYS_capget, &header, sets) == 0 &&
           (has(sets, CAP_SYS_ADMIN) || (has(sets, CAP_BPF) && has(sets, CAP_PERFMON)));
}

static bool explain(int number, struct error *error) {
    if (number == EPERM) {
        return FAIL(error, STATUS_FAILED,
                    "BPF is forbidden here, as in a container; run as root on the host");
    }
    if (number == ENOMEM || number == EMFILE || number == ENFILE) {
        return FAIL(error, STATUS_FAILED, "cannot load the BPF program (%s); raise that limit",
                    strerror(number));
    }
    if (access("/sys/kernel/btf/vmlinux", R_OK) != 0) {
        return FAIL(error, STATUS_FAILED,
                    "the kernel shows no BTF in /sys; use one built with CONFIG_DEBUG_INFO_BTF");
    }
    return FAIL(error, STATUS_FAILED,
                "the kernel refused the BPF program (%s); use Linux 5.15 or later with "
                "CONFIG_BPF_EVENTS",
                strerror(number));
}

/* Sets errno on failure. */
static bool load(struct loader *loader) {
    LIBBPF_OPTS(bpf_object_open_opts, options, .object_name = "warpsight");
    size_t size = (uintptr_t)loader_object_end - (uintptr_t)loader_object_start;
    loader->object = bpf_object__open_mem(loader_object_start, size, &options);
    if (!loader->object || bpf_object__load(loader->object) != 0) {
        return false;
    }
    for (size_t i = 0; i < LOADER_HOOKS; i++) {
        loader->links[i] =
            bpf_program__attach(bpf_object__find_program_by_name(loader->object, hooks[i]));
        if (!loader->links[i]) {
            return false;
        }
    }
    loader->marks = bpf_object__find_map_fd_by_name(loader->object, "marks");
    loader->counters = bpf_object__find_map_fd_by_name(loader->object, "counters");
    loader->ring = bpf_object__find_map_fd_by_name(loader->object, "ring");
    return true;
}

bool loader_open(struct loader *loader, struct error *error) {
    *loader = (struct loader){0};
    if (!is_privileged()) {
        return FAIL(error, STATUS_FAILED,
                    "not privileged; run as root, or with CAP_BPF and CAP_PERFMON");
    }
    libbpf_set_print(NULL);
    /* On an old kernel libbpf raises this limit, which the profiled program would inherit. */
    struct rlimit locked;
    getrlimit(RLIMIT_MEMLOCK, &locked);
    if (load(loader)) {
        return true;
    }
    int number = errno;
    setrlimit(RLIMIT_MEMLOCK, &locked);
    loader_close(loader);
    return explain(number, error);
}

void loader_close(struct loader *loader) {
    for (size_t i = 0; i < LOADER_HOOKS; i++) {
        bpf_link__destroy(loader->links[i]);
    }
    bpf_object__close(loader->object);
}
