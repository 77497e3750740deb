#include "tools/cli/ending.h"

#include "common/error.h"
#include "common/text.h"

#include <string.h>
#include <sys/wait.h>

int ending_status(int wait_status) {
    return WIFSIGNALED(wait_status) ? STATUS_SIGNAL_BASE + WTERMSIG(wait_status)
                                    : WEXITSTATUS(wait_status);
}

char *ending_describe(int wait_status) {
    if (!WIFSIGNALED(wait_status)) {
        return text_format("exited with status %d", WEXITSTATUS(wait_status));
    }
    int number = WTERMSIG(wait_status);
    const char *name = sigabbrev_np(number);
    return name ? text_format("was killed by SIG%s (%s)", name, strsignal(number))
                : text_format("was killed by signal %d", number);
}
