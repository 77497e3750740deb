/* A recording, read into memory and checked: every number that names something is in range. */
#ifndef TOOLS_ANALYSIS_RECORDING_H
#define TOOLS_ANALYSIS_RECORDING_H

#include "common/event.h"
#include "coordinator/costs.h"
#include "tools/analysis/space.h"

/* One frame of a stack. A caller's node comes before its callees'. */
struct node {
    uint32_t parent;
    uint16_t depth;
    bool inlined; /* into its parent */
    struct frame frame;
};

struct lock_name {
    const char *name;
    const char *file;
    unsigned line;
};

struct recorded_function {
    struct function function;
    enum detail detail;
    uint64_t calls;
};

struct recorded_region {
    const char *name; /* null if there is none with this index */
    uint64_t entries;
    uint64_t progress;
};

enum { RECORDING_MAX_DEPTH = 1024, RECORDING_MAX_REGIONS = 1024 };

/* Events, functions, nodes and lock names are indexed by their numbers. Each count includes the
 * unused element 0, as do those of threads and keys. */
struct recording {
    unsigned cores;
    unsigned host_cores;
    bool has_kernel_waits;
    struct costs costs;
    bool ended; /* otherwise it was cut short, and the next two are as of the last event */
    int64_t real_ns;
    vtime_t projected_ns; /* zero if unknown */
    vtime_t tail_ns;

    struct event *events;
    size_t event_count;
    struct event *kernel_waits; /* from 0 */
    size_t kernel_wait_count;
    size_t thread_count;
    size_t key_count;
    struct recorded_function **functions;
    size_t function_count;
    struct node *nodes;
    size_t node_count;
    struct lock_name *lock_names;
    size_t lock_name_count;
    struct recorded_region regions[RECORDING_MAX_REGIONS];
    const char **arguments; /* from 0, as are warnings */
    size_t argument_count;
    const char **warnings;
    size_t warning_count;
    char **strings;
    size_t string_count;
};

/* `name` is for messages. Call recording_free after either, whatever it returns. */
bool recording_parse(struct recording *recording, const void *bytes, size_t size, const char *name,
                     struct error *error);
bool recording_load(struct recording *recording, const char *path, struct error *error);
void recording_free(struct recording *recording);

/* The last step of parsing. */
void recording_respell(struct recording *recording);

/* The frames of a stack, innermost first. Returns how many. */
size_t recording_frames(const struct recording *recording, uint32_t node,
                        struct frame frames[RECORDING_MAX_DEPTH]);

static inline bool event_is_about_lock(const struct event *event) {
    return event->type == EVENT_ACQUIRE || event->type == EVENT_RELEASE ||
           event->type == EVENT_HOLDS;
}

#endif
