/* Does numbered tasks in forked processes, so that one that crashes costs only itself. */
#ifndef TOOLS_SIM_POOL_H
#define TOOLS_SIM_POOL_H

#include "common/error.h"

#include <jansson.h>

enum { POOL_MOST_JOBS = 256 };

struct pool {
    size_t count;
    unsigned jobs;
    json_t *(*work)(void *context, size_t task); /* in a worker, which goes on to other tasks */
    /* Takes over the result, which has only a "reason" and a "wait_status" if the worker died.
     * False ends the work. */
    bool (*take)(void *context, size_t task, json_t *result);
    void *context;
};

unsigned pool_default_jobs(void);

/* Starts the tasks in order. Fails if a signal asks us to stop, or no process can be started. */
bool pool_run(const struct pool *pool, struct error *error);

/* Shows a line that the next one replaces, if standard error is a terminal. */
void pool_show(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
