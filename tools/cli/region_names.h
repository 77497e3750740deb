/* The names that a program's markers carry, for checking a warp's target against. A zeroed
 * `struct region_names` is empty. */
#ifndef TOOLS_CLI_REGION_NAMES_H
#define TOOLS_CLI_REGION_NAMES_H

#include "common/error.h"

struct region_name {
    char *name;
    unsigned kinds; /* bit k stands for marker kind k */
};

struct region_names {
    struct region_name *items;
    size_t count;
};

void region_names_add(struct region_names *names, const char *name, unsigned kinds);

/* Fails, suggesting the nearest name, unless some WARP_BEGIN in `program` has this one. */
bool region_names_check(const struct region_names *names, const char *name, const char *program,
                        struct error *error);

void region_names_free(struct region_names *names);

#endif
