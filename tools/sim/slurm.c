#include "tools/sim/slurm.h"

#include "common/text.h"
#include "tools/cli/number.h"
#include "tools/cli/output.h"
#include "tools/sim/slurm_client.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define SHARED_LOG "tasks.log"

/* An sbatch that is cut short may still have its job arrive after we have cancelled. */
enum { SUBMIT_GRACE_SECONDS = 3, CANCEL_GRACE_SECONDS = 30 };

/* The one script of every job. What varies reaches it as arguments. */
static const char script_text[] = "#!/bin/sh\nexec \"$@\"\n";

static const struct {
    const char *name;
    char letter;
    const char *why;
} reserved[] = {
    {"array", 'a', "warpsight numbers the tasks; --jobs N limits them"},
    {"job-name", 'J', "warpsight finds its jobs by name; label them with --comment"},
    {"chdir", 'D', "tasks run beside the live-points"},
    {"output", 'o', "warpsight reads the logs of tasks that fail"},
    {"error", 'e', "warpsight reads the logs of tasks that fail"},
    {"clusters", 'M', "warpsight follows only the default cluster; run it on the other"},
    {"wait", 'W', "warpsight merges results while the tasks run"},
    {"wrap", 0, "warpsight gives the command"},
    {"test-only", 0, "it would submit nothing"},
    {"quiet", 'Q', "warpsight needs the job's number"},
};

static const char *const final_states[] = {"BOOT_FAIL", "CANCELLED",   "COMPLETED",     "DEADLINE",
                                           "FAILED",    "NODE_FAIL",   "OUT_OF_MEMORY", "PREEMPTED",
                                           "TIMEOUT",   "SPECIAL_EXIT"};

/* sbatch takes the start of a name for the whole, and a letter after others that have no value. */
static bool spells(const char *word, const char *name, char letter) {
    if (word[1] != '-') {
        return letter && word[1 + strspn(word + 1, "HOsv")] == letter;
    }
    size_t length = strcspn(word + 2, "= ");
    return length && strncmp(word + 2, name, length) == 0;
}

bool slurm_add_option(struct slurm_options *options, const char *word, struct error *error) {
    if (word[0] != '-' || !word[strspn(word, "-")]) {
        return FAIL(error, STATUS_USAGE,
                    "bad --sbatch \"%s\"; expected one option with its value, such as "
                    "--sbatch=--partition=short",
                    word);
    }
    for (size_t index = 0; index < COUNT_OF(reserved); index++) {
        if (spells(word, reserved[index].name, reserved[index].letter)) {
            return FAIL(error, STATUS_USAGE, "--sbatch cannot pass --%s: %s", reserved[index].name,
                        reserved[index].why);
        }
    }
    *APPEND(options->items, options->count) = word;
    return true;
}

/* The number after `key` and its equals sign, or `otherwise`. */
static size_t setting_of(const char *configuration, const char *key, size_t otherwise) {
    const char *at = strcasestr(configuration, key);
    at = at ? at + strlen(key) : "";
    at += strspn(at, " =");
    return *at >= '0' && *at <= '9' ? strtoul(at, NULL, 10) : otherwise;
}

bool slurm_array_limit(size_t *limit, struct error *error) {
    char *configuration =
        slurm_client_run((const char *[]){"scontrol", "show", "config", NULL}, 0, error);
    if (!configuration) {
        return FAIL_AT(error, "cannot reach Slurm");
    }
    /* The first bounds the indexes, which start at zero, and the second their count. */
    size_t size = setting_of(configuration, "\nMaxArraySize", 0);
    size_t tasks = setting_of(configuration, "max_array_tasks", size);
    free(configuration);
    *limit = tasks < size ? tasks : size;
    return *limit || FAIL(error, STATUS_FAILED,
                          "this Slurm allows no job arrays; have its MaxArraySize raised, or leave "
                          "out --slurm");
}

static void add_words(struct slurm_options *line, const char *const *words) {
    for (; *words; words++) {
        *APPEND(line->items, line->count) = *words;
    }
}

/* A log's path is a pattern, in which % is doubled to stand for itself. So is a backslash, but one
 * of those turns all replacement off, and the tasks must then share a log. */
static bool shares_log(const char *folder) { return strchr(folder, '\\') != NULL; }

static char *log_pattern(const char *folder) {
    char special = shares_log(folder) ? '\\' : '%';
    char *escaped = must_allocate(2 * strlen(folder) + 1, 1);
    for (size_t from = 0, to = 0; folder[from]; from++) {
        escaped[to++] = folder[from];
        if (folder[from] == special) {
            escaped[to++] = special;
        }
    }
    char *pattern = text_format("%s/%s", escaped, shares_log(folder) ? SHARED_LOG : "%A_%a.log");
    free(escaped);
    return pattern;
}

static char *call_sbatch(const struct slurm_array *array, const char *script, struct error *error) {
    char *cpus = text_format("--cpus-per-task=%u", array->cpus);
    char *indexes = text_format("--array=0-%zu", array->tasks - 1);
    char *name = text_format("--job-name=%s", array->name);
    char *folder = text_format("--chdir=%s", array->folder);
    char *log = log_pattern(array->folder);
    struct slurm_options line = {0};
    /* The last word on a matter wins. Slurm would hold a task that it requeued after a failed
     * launch, for ever. */
    add_words(&line, (const char *[]){"sbatch", "--parsable", "--no-requeue", cpus, NULL});
    for (size_t index = 0; index < array->options->count; index++) {
        *APPEND(line.items, line.count) = array->options->items[index];
    }
    /* An option that lacks its value takes the first of these, which can be spared. */
    add_words(&line, (const char *[]){"--parsable", indexes, name, folder, "--output", log,
                                      "--error", log, "--open-mode=append", script, NULL});
    add_words(&line, array->command);
    *APPEND(line.items, line.count) = NULL;
    char *answer = slurm_client_run(line.items, SUBMIT_GRACE_SECONDS, error);
    void *owned[] = {line.items, cpus, indexes, name, folder, log};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    return answer;
}

/* A site's wrapper may print lines of its own. */
static unsigned long job_of(char *answer) {
    unsigned long job = 0;
    for (char *line, *end; (line = strsep(&answer, "\n")) != NULL;) {
        unsigned long number = strtoul(line, &end, 10);
        job = number && (!*end || *end == ';') ? number : job;
    }
    return job;
}

bool slurm_submit(const struct slurm_array *array, unsigned long *job, struct error *error) {
    char *script = text_format("%s/task.sh", array->folder);
    struct output output;
    fputs(script_text, output_open(&output, script));
    bool written = output_close(&output, error);
    char *answer = written ? call_sbatch(array, script, error) : NULL;
    *job = job_of(answer);
    if (answer && !*job) {
        error_set(error, STATUS_FAILED, "sbatch gave no job's number; check each --sbatch");
    } else if (written && !answer) {
        error_prefix(error, "Slurm did not take the job");
    }
    free(answer);
    free(script);
    return *job != 0;
}

static bool parse_task(char *line, struct slurm_task *task) {
    enum { JOB, INDEX, STATE, STATUS, NODE, REASON, FIELDS };
    char *fields[FIELDS];
    for (size_t index = 0; index < FIELDS; index++) {
        if (!line) {
            return false;
        }
        fields[index] = text_trim(strsep(&line, "|"));
    }
    char *end;
    *task = (struct slurm_task){.job = strtoul(fields[JOB], NULL, 10),
                                .index = strtoul(fields[INDEX], &end, 10),
                                .wait_status = (int)strtol(fields[STATUS], NULL, 10)};
    /* After a failed launch it is an error number of Slurm's, which no process could end with. */
    if (WIFSIGNALED(task->wait_status) && task->wait_status > UINT8_MAX) {
        task->wait_status = 0;
    }
    text_append(task->state, sizeof task->state, "%s", fields[STATE]);
    text_append(task->node, sizeof task->node, "%s", fields[NODE]);
    text_append(task->reason, sizeof task->reason, "%s",
                strcmp(fields[REASON], "None") == 0 ? "" : fields[REASON]);
    for (size_t index = 0; index < COUNT_OF(final_states); index++) {
        task->ended = task->ended || strcmp(task->state, final_states[index]) == 0;
    }
    return end != fields[INDEX];
}

/* By name, since squeue fails when asked for a number that it has forgotten. */
bool slurm_list(const char *name, struct slurm_task **tasks, size_t *count, struct error *error) {
    char *user = text_format("%u", getuid());
    char *answer = slurm_client_run(
        (const char *[]){"squeue", "--noheader", "--all", "--array", "--states=all", "--user", user,
                         "--name", name, "--Format",
                         "ArrayJobID:|,ArrayTaskID:|,State:|,exit_code:|,NodeList:|,Reason:|",
                         NULL},
        0, error);
    bool answered = answer != NULL;
    *tasks = NULL;
    *count = 0;
    for (char *rest = answer, *line; (line = strsep(&rest, "\n")) != NULL;) {
        char *printable = text_printable(line);
        struct slurm_task task;
        if (parse_task(printable, &task)) {
            *APPEND(*tasks, *count) = task;
        }
        free(printable);
    }
    free(answer);
    free(user);
    return answered;
}

/* By name, which also reaches a job whose number sbatch never got to tell. */
bool slurm_cancel(const char *name, struct error *error) {
    char *user = text_format("%u", getuid());
    char *answer =
        slurm_client_run((const char *[]){"scancel", "--user", user, "--name", name, NULL},
                         CANCEL_GRACE_SECONDS, error);
    bool cancelled = answer != NULL;
    free(answer);
    free(user);
    return cancelled;
}

char *slurm_log(const char *folder, unsigned long job, size_t index) {
    char *path = shares_log(folder) ? text_format("%s/" SHARED_LOG, folder)
                                    : text_format("%s/%lu_%zu.log", folder, job, index);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    free(path);
    if (file < 0) {
        return NULL;
    }
    char *tail = slurm_client_tail(file);
    close(file);
    return tail;
}

bool slurm_own_index(size_t *index, struct error *error) {
    const char *text = getenv("SLURM_ARRAY_TASK_ID");
    uint64_t number = 0;
    bool known = text && number_large(text, 0, UINT32_MAX, &number);
    *index = number;
    return known ||
           FAIL(error, STATUS_USAGE,
                "this is not a task of a job array; `warpsight sim --slurm` submits those");
}
