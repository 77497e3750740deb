#include "tools/sim/slurm_client.h"

#include "common/child.h"
#include "common/text.h"
#include "tools/cli/ending.h"
#include "tools/cli/launch.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { TAIL_SIZE = 700 };

/* A user's defaults for these would hide tasks from us, spare them, or never return. */
static const char *const unwanted[] = {"SQUEUE_", "SCANCEL_", "SBATCH_WAIT=", "SBATCH_CLUSTERS="};

static char **environment(void) {
    char **kept = NULL;
    size_t count = 0;
    for (char **entry = environ; *entry; entry++) {
        bool wanted = true;
        for (size_t index = 0; index < COUNT_OF(unwanted); index++) {
            wanted = wanted && strncmp(*entry, unwanted[index], strlen(unwanted[index])) != 0;
        }
        if (wanted) {
            *APPEND(kept, count) = *entry;
        }
    }
    return must_grow(kept, count, sizeof *kept);
}

/* At most the last `most` bytes. */
static char *read_end(int file, off_t most) {
    off_t end = lseek(file, 0, SEEK_END);
    off_t size = end < 0 ? 0 : end < most ? end : most;
    char *text = must_allocate((size_t)size + 1, 1);
    if (pread(file, text, (size_t)size, end - size) < 0) {
        *text = '\0';
    }
    return text;
}

char *slurm_client_tail(int file) {
    char *text = read_end(file, TAIL_SIZE);
    char joined[2 * TAIL_SIZE] = "";
    for (char *rest = text, *line; (line = strsep(&rest, "\n")) != NULL;) {
        line = text_trim(line);
        text_append(joined, sizeof joined, "%s%s", *joined && *line ? "; " : "", line);
    }
    free(text);
    return text_printable(joined);
}

static char *answer_of(const char *command, int status, int output, int errors,
                       struct error *error) {
    char *said = slurm_client_tail(errors);
    if (status != 0) {
        char *ending = ending_describe(status);
        error_set(error, STATUS_FAILED, "%s %s%s%s", command, ending, *said ? ": " : "", said);
        free(ending);
    } else if (*said && strcmp(command, "sbatch") == 0) {
        fprintf(stderr, "%s\n", said); /* such as a limit that the site has changed */
    }
    free(said);
    return status == 0 ? read_end(output, INT32_MAX) : NULL;
}

char *slurm_client_run(const char *const *words, int grace_seconds, struct error *error) {
    int output = memfd_create("stdout", MFD_CLOEXEC);
    int errors = output < 0 ? -1 : memfd_create("stderr", MFD_CLOEXEC);
    int cause = errors < 0 ? errno : 0;
    int status = 0;
    char **variables = environment();
    struct child child = {words, variables, output, errors, launch_deferred_stop, grace_seconds};
    cause = cause ? cause : child_run(&child, &status);
    free(variables);
    char *answer = NULL;
    if (cause) {
        error_set(error, STATUS_FAILED,
                  "cannot run %s: %s; --slurm needs Slurm's commands on PATH (on Debian, "
                  "slurm-client), and without it the samples are simulated here",
                  words[0], strerror(cause));
    } else {
        answer = answer_of(words[0], status, output, errors, error);
    }
    if (output >= 0) {
        close(output);
    }
    if (errors >= 0) {
        close(errors);
    }
    return answer;
}
