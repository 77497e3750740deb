/* Runs another command to its end. For the tools, in a thread that is alone in starting children.
 */
#ifndef COMMON_CHILD_H
#define COMMON_CHILD_H

struct child {
    const char *const *words; /* ends in null; the first is looked for on PATH if it has no slash */
    char *const *variables;   /* null for our own environment */
    int output;               /* its input is empty */
    int errors;
    /* Optional. The command is then out of reach of the terminal's keys, and is killed with its
     * descendants once this has been nonzero for `grace_seconds`. */
    int (*is_unwanted)(void);
    int grace_seconds;
};

/* Returns an errno, or zero with the status as waitpid gives it. */
int child_run(const struct child *child, int *status);

#endif
