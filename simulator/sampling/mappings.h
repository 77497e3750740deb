/* The lines of /proc/PID/maps. */
#ifndef SIMULATOR_SAMPLING_MAPPINGS_H
#define SIMULATOR_SAMPLING_MAPPINGS_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct mapping {
    uint64_t from;
    uint64_t to;
    uint64_t offset;
    uint64_t device;
    uint64_t inode;
    unsigned rights; /* enum right */
    bool shared;
    char path[PATH_MAX];
};

/* The whole text, which the caller frees; or null. */
char *mappings_read(pid_t thread);

/* Steps *text over the next line that makes sense. Returns false at the end. */
bool mappings_next(const char **text, struct mapping *mapping);

#endif
