/* What the listener knows of each process: the mappings and the targets of its present image. */
#ifndef TOOLS_CLI_IMAGES_H
#define TOOLS_CLI_IMAGES_H

#include "common/map.h"
#include "tools/analysis/recorder.h"
#include "tools/cli/sights.h"

struct image {
    pid_t pid;
    struct space *space;
    struct sights sights;
    uint64_t gone_at; /* how long the stream was once the process had ended; zero until then */
};

/* Zeroed, but for the first four. */
struct images {
    struct space *root; /* keeps the modules that they share */
    struct sights *summary;
    struct recorder *recorder;
    const struct stream *stream;

    struct image *items;
    size_t count;
    size_t sweep_at;
    struct map places; /* by pid, plus one */
};

/* What these return lasts until the next call of any. A pid may be any number. */
struct image *images_begin(struct images *images, pid_t pid);
struct image *images_fork(struct images *images, pid_t pid, pid_t parent);

/* Null for a process that is unknown, or long gone. */
struct image *images_find(const struct images *images, pid_t pid);

/* Frees `root` too, and with it every function and place. */
void images_free(struct images *images);

#endif
