/* Which modules a process has, and where. Private to the space. */
#ifndef TOOLS_ANALYSIS_SPACE_MAPS_H
#define TOOLS_ANALYSIS_SPACE_MAPS_H

#include "tools/analysis/module.h"

struct space_mapping {
    struct span span;      /* all of the module's segments, .bss included */
    struct module *module; /* null for generated code */
    uint64_t bias;
    bool unloaded;
};

/* Every module that any of some processes has loaded. */
struct space_shelf {
    struct module **modules;
    size_t count;
};

/* A module as one process has it. */
struct space_module {
    struct module *module;
    uint64_t bias;
    bool loaded;
};

struct space_maps {
    struct space_shelf *shelf;
    pid_t pid;    /* 0 if there is no process */
    pid_t thread; /* one that was alive at the last refresh; the first may have ended */
    unsigned generation;
    struct space_module *modules; /* all that were ever loaded */
    size_t module_count;
    /* An unloaded module keeps its mapping until something takes its place, since samples from it
     * may still be waiting. */
    struct space_mapping *mappings;
    size_t mapping_count;
    uint64_t refreshed_ns;
    uint64_t interval_ns;
    uint64_t debt_until_ns; /* when the refreshes that found nothing will have been paid for */
};

bool space_maps_refresh(struct space_maps *maps);

/* For an address that is new to the caller: refreshes if that is due, or might explain it. */
void space_maps_notice(struct space_maps *maps, uint64_t address);

/* Null unless a module is there. Lasts until the next refresh. */
const struct space_mapping *space_maps_find(const struct space_maps *maps, uint64_t address);

void space_maps_add_file(struct space_maps *maps, const char *path, bool executable);

/* As for space_of_copies. */
void space_maps_add_copies(struct space_maps *maps, const char *text, const char *executable,
                           const char *folder);

/* Gives `maps`, which must be empty, the modules and mappings of `parent`. */
void space_maps_inherit(struct space_maps *maps, const struct space_maps *parent);

void space_maps_free(struct space_maps *maps);
void space_shelf_free(struct space_shelf *shelf);

#endif
