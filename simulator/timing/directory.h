/* The last level and its directory, which the private caches turn to. Only caches.c calls these. */
#ifndef SIMULATOR_TIMING_DIRECTORY_H
#define SIMULATOR_TIMING_DIRECTORY_H

#include "simulator/timing/caches.h"

struct grant {
    uint64_t done;
    enum line_state state;
    struct llc_line *home;
};

void directory_init(struct caches *caches);
void directory_free(struct caches *caches);

/* Each counts the misses of the last level. The first leaves no trace in the directory. The second
 * counts its stalls too; `has_line` is for a copy that the core may only read. */
uint64_t directory_fetch(struct caches *caches, struct cache_request request, struct fare fare);
struct grant directory_request(struct caches *caches, struct cache_request request,
                               struct fare fare, bool stores, bool has_line);

void directory_expect(const struct caches *caches, uint64_t line);

/* Whether another core may be writing the line. */
bool directory_is_claimed(const struct caches *caches, uint64_t line);

bool directory_is_alone(const struct caches *caches, const struct llc_line *home, uint64_t line,
                        unsigned core);

/* A core has put its copy out. */
void directory_release(const struct caches *caches, struct llc_line *home, uint64_t line,
                       unsigned core, bool modified);

/* Another lane made the core share the line, and could not see that it was modified. */
void directory_hear_of_change(const struct caches *caches, uint64_t line, unsigned core);

/* In caches.c: lowers a core's copies to `state`, which is no use of them. A line that another core
 * takes leaves its tag, for caches_lost. Returns whether it was modified, which is not known
 * of another lane's core. */
bool caches_demote(const struct caches *caches, unsigned core, uint64_t line, enum line_state state,
                   bool taken);

#endif
