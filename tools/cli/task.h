/* What the commands that execute a program share: the checks before, and the publishing after. */
#ifndef TOOLS_CLI_TASK_H
#define TOOLS_CLI_TASK_H

#include "tools/cli/request.h"

#include <jansson.h>

struct task {
    struct request request;
    char *program_path;
    char *runtime_path;
    bool takes_static; /* nothing has to be loaded into the program */
    bool created_directory;
    struct error error;
};

/* Checks everything that it can of a filled-in request, and claims its output directory. */
bool task_check(struct task *task);
void task_free(struct task *task);

/* Marks the output directory as unfinished, until task_publish or task_fail. */
void task_begin(const struct request *request, const char *command);

/* Reports the task's error in place of a result. Returns an exit status. */
int task_fail(const struct task *task);

/* Writes the result wherever the request says. Returns an exit status. */
int task_publish(const struct request *request, const json_t *result);

#endif
