/* The targets of a live run that have no markers: finds them in the program, tells the runtime
 * where they are, and says which of them a stack lies in. */
#ifndef TOOLS_CLI_SIGHTS_H
#define TOOLS_CLI_SIGHTS_H

#include "tools/analysis/target.h"
#include "tools/cli/warps.h"

enum { SIGHTS_MOST_VARIABLES = 8 };

struct sight {
    const struct warp *warp;
    struct target target;
    bool found;
    bool hopeless; /* no library loaded later could help */
    bool hooked;
    struct error problem; /* unless found */
    struct span variables[SIGHTS_MOST_VARIABLES];
    size_t variable_count;
};

/* In the order of the session's aims. */
struct sights {
    struct sight *items;
    size_t count;
    const char *program;
    unsigned generation; /* of the space, when it was last searched */
};

void sights_init(struct sights *sights, const struct warps *warps, const char *program);
void sights_free(struct sights *sights);

/* Searches for those not yet found. Only what is found `at_start` can be hooked. */
void sights_search(struct sights *sights, struct space *space, bool at_start);

/* For a process image that is starting: searches afresh, and settles the session's aims. */
void sights_settle(struct sights *sights, struct space *space, struct session *session);

/* The answer to one of the stream's questions about a stack. */
uint64_t sights_answer(struct sights *sights, struct space *space, struct session *session,
                       const struct stream_record *question, const struct snapshot *snapshot);

#endif
