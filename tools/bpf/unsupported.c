/* kernel_waits.h for a build without clang or libbpf. */
#include "tools/bpf/kernel_waits.h"

struct kernel_waits *kernel_waits_open(struct error *error) {
    error_set(error, STATUS_FAILED,
              "this build has no BPF support; install clang and libbpf-dev, and build again");
    return NULL;
}

void kernel_waits_close(struct kernel_waits *waits) { (void)waits; }

void kernel_waits_follow(struct kernel_waits *waits, pid_t pid,
                         const struct thread_layout *layout) {
    (void)waits, (void)pid, (void)layout;
}

void kernel_waits_resume(struct kernel_waits *waits, pid_t pid,
                         const struct thread_layout *layout) {
    (void)waits, (void)pid, (void)layout;
}

void kernel_waits_drain(struct kernel_waits *waits,
                        void (*take)(void *context, const struct kernel_wait *wait),
                        void *context) {
    (void)waits, (void)take, (void)context;
}

uint64_t kernel_waits_lost(const struct kernel_waits *waits) {
    (void)waits;
    return 0;
}
