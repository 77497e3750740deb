/* The targets of a live run that have no markers: finds them in the program, tells the runtime
 * where they are, and says which of them a stack lies in. */
#ifndef TOOLS_CLI_SIGHTS_H
#define TOOLS_CLI_SIGHTS_H

#include "common/map.h"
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
    unsigned relevance;   /* in a summary: of the image that the problem comes from */
    struct span variables[SIGHTS_MOST_VARIABLES];
    size_t variable_count;
    /* In a summary: where it is in the source. The file lasts as long as the spaces. */
    const char *file;
    unsigned line;
};

/* In the order of the session's aims. They are those of one process image, or a summary of all. */
struct sights {
    struct sight *items;
    size_t count;
    const char *program;
    unsigned generation;    /* of the space, when it was last searched */
    struct sights *summary; /* of an image's, or null */
    struct map misses;      /* in a summary: the searches that have failed, which are slow */
};

void sights_init(struct sights *sights, const struct warps *warps, const char *program);
struct sights sights_of_image(struct sights *summary);
struct sights sights_copy(const struct sights *sights);
void sights_free(struct sights *sights);

/* Searches for those not yet found. Only what is found `at_start` can be hooked. */
void sights_search(struct sights *sights, struct space *space, bool at_start);

/* For a process image that is starting: searches, and writes the reply to question `number`. */
void sights_settle(struct sights *sights, struct space *space, struct session *session,
                   uint32_t number);

/* The answer to one of the stream's questions about a stack. Writes any reply that goes with it. */
uint64_t sights_answer(struct sights *sights, struct space *space, struct session *session,
                       uint32_t number, const struct stream_record *question,
                       const struct snapshot *snapshot);

#endif
