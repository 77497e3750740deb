/* The launcher's side of a session, and the record that it leaves of one execution. A record is a
 * bounded copy: nothing in it points into memory that the program could write. */
#ifndef TOOLS_CLI_EXECUTION_H
#define TOOLS_CLI_EXECUTION_H

#include "common/error.h"
#include "common/session.h"

struct execution {
    double real_seconds;
    double projected_seconds;
    char *failure; /* a sentence on why nothing can be projected from it, or NULL */
    struct session_totals totals;
    struct session_region *regions;
    size_t region_count;
    struct session_site *unbalanced; /* only the markers that lacked a partner */
    size_t unbalanced_count;
};

/* Returns the descriptor of a new, zeroed session, or -1. */
int execution_new_session(struct error *error);

/* Maps a session's descriptor, or returns NULL. */
struct session *execution_map_session(int file, struct error *error);
void execution_unmap_session(struct session *session);

/* Finds or lists a region in a session that has not started. Returns NULL if it is full. */
struct session_region *execution_list_region(struct session *session, const char *name);

/* Records how the process ended, and what `session` holds unless it is NULL. */
void execution_record(struct execution *execution, const struct session *session,
                      const char *program, int wait_status, int64_t started_at_ns,
                      int64_t ended_at_ns);

/* Returns NULL if the execution knows no region of this name. */
const struct session_region *execution_region(const struct execution *execution, const char *name);

/* Fails, suggesting the nearest name, unless the program loaded a WARP_BEGIN with this one. */
bool execution_check_region(const struct execution *execution, const char *name,
                            const char *program, struct error *error);

void execution_free(struct execution *execution);

#endif
