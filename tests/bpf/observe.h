/* Runs one scene of the subject under kernel_waits. */
#ifndef TESTS_BPF_OBSERVE_H
#define TESTS_BPF_OBSERVE_H

#include "tests/bpf/subject.h"
#include "tools/bpf/kernel_waits.h"

struct observation {
    int status; /* the subject's, as from waitpid */
    struct subject_report report;
    int64_t began_ns;
    int64_t ended_ns;
};

/* Returns once the subject is gone, and drains nothing. */
struct observation observe(struct kernel_waits *waits, const char *scene);

#endif
