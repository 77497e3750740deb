/* Asks Slurm for things through its own commands, which are found on PATH and never meet a shell.
 * Nothing here needs an accounting database. A failure carries what the command said. Call these
 * between launch_defer_stops and launch_allow_stops. */
#ifndef TOOLS_SIM_SLURM_H
#define TOOLS_SIM_SLURM_H

#include "common/error.h"

/* Words for sbatch, which stay the caller's. A zeroed one is empty; free `items`. */
struct slurm_options {
    const char **items;
    size_t count;
};

struct slurm_array {
    const char *name;   /* by which its tasks are listed and cancelled */
    const char *folder; /* where they run, and leave their logs */
    size_t tasks;
    unsigned cpus; /* for each */
    const struct slurm_options *options;
    const char *const *command; /* ends in null; a task finds its index with slurm_own_index */
};

struct slurm_task {
    unsigned long job; /* the array's */
    size_t index;
    bool ended;
    int wait_status;
    char state[32];
    char node[64];
    char reason[128]; /* empty if Slurm has none */
};

/* Refuses what would take the tasks out of our sight. */
bool slurm_add_option(struct slurm_options *options, const char *word, struct error *error);

/* The most tasks that one array may have, which is at least one. */
bool slurm_array_limit(size_t *limit, struct error *error);

bool slurm_submit(const struct slurm_array *array, unsigned long *job, struct error *error);

/* This user's tasks of that name, in an array that the caller frees. Slurm forgets one that has
 * ended after MinJobAge, and at once if it was cancelled before it started. */
bool slurm_list(const char *name, struct slurm_task **tasks, size_t *count, struct error *error);

bool slurm_cancel(const char *name, struct error *error);

/* The end of a task's log as one line, which the caller frees; null if there is no log. */
char *slurm_log(const char *folder, unsigned long job, size_t index);

/* In a task. */
bool slurm_own_index(size_t *index, struct error *error);

#endif
