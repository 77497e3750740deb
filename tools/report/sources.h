/* Finds a result's source files on this machine, and tells whether they are still the same. */
#ifndef TOOLS_REPORT_SOURCES_H
#define TOOLS_REPORT_SOURCES_H

#include "tools/report/source_text.h"

#include <jansson.h>
#include <time.h>

enum source_state {
    SOURCE_MISSING,
    SOURCE_SAME,
    SOURCE_UNCHECKED, /* the result has no fingerprint of it */
    SOURCE_NEWER,     /* the same, but it was written after the program was built */
    SOURCE_CHANGED,
};

struct source {
    char *recorded;      /* its path as the result spells it */
    const json_t *stamp; /* its entry among the result's "sources", or null */
    char *path;          /* absolute and free of links; null if it is missing */
    enum source_state state;
    uint64_t fingerprint; /* of the text that the result's lines refer to; zero if unknown */
};

struct sources {
    struct source **items;
    size_t count;
    char **roots;
    size_t root_count;
    struct timespec result_time;
    /* The start of the build's paths, and what a file with the right fingerprint has instead. */
    char *build_prefix;
    char *local_prefix;
};

/* `roots` are directories to look in, best first. The result must outlive the sources. */
void sources_init(struct sources *sources, const json_t *result, struct timespec result_time,
                  const char *const *roots, size_t root_count);
void sources_free(struct sources *sources);

/* Never null. It lasts as long as the sources. */
struct source *sources_get(struct sources *sources, const char *recorded);

/* The source that a file is, even if no search led to it; or null. `path` is free of links. */
struct source *sources_recognise(struct sources *sources, const char *path);

/* The part of `path` below the first root that holds it, or null. */
const char *sources_relative(const struct sources *sources, const char *path);

/* Of a line as it was when the result was made. Zero unless it was sampled or has a finding. */
uint64_t source_stamped_line(const struct source *source, unsigned line);

/* Where a line with this fingerprint has gone in a changed text. If it was edited or has twins, the
 * stamped lines around it tell how far it has moved. */
unsigned source_follow_line(const struct source *source, const struct source_text *text,
                            unsigned line, uint64_t fingerprint);

/* Whether the stack of any sample went through this line. */
bool source_was_sampled(const struct source *source, unsigned line);

/* What a reader should know about it, as the end of a sentence that names it; or null. */
const char *source_note(const struct source *source);

#endif
