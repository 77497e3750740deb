/* Without privilege, or in a build without BPF, opening fails with the cause and the remedy. */
#include "tools/bpf/kernel_waits.h"

#include <linux/capability.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#ifdef WARPSIGHT_HAS_BPF
static const char expected[] = "not privileged; run as root, or with CAP_BPF and CAP_PERFMON";
#else
static const char expected[] =
    "this build has no BPF support; install clang and libbpf-dev, and build again";
#endif

static void open_unprivileged(int output) {
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};
    struct error error;
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    if (syscall(SYS_capset, &header, none) == 0 && !kernel_waits_open(&error)) {
        dprintf(output, "%s", error.text);
    }
}

static void refusal_is_one_clause_and_nothing_is_printed(void **state) {
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    pid_t pid = fork();
    if (pid == 0) {
        open_unprivileged(ends[1]);
        _exit(0);
    }
    close(ends[1]);
    waitpid(pid, NULL, 0);
    char text[256] = "";
    assert_true(read(ends[0], text, sizeof text - 1) > 0);
    assert_string_equal(text, expected);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refusal_is_one_clause_and_nothing_is_printed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
