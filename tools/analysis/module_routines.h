/* The functions of a module, each made once, whichever of its copies is met first. They are known
 * by DWARF, else by symbol, else by where their code starts. */
#ifndef TOOLS_ANALYSIS_MODULE_ROUTINES_H
#define TOOLS_ANALYSIS_MODULE_ROUTINES_H

#include "tools/analysis/module_dwarf.h"

/* A function and what only the space knows of it. */
struct routine {
    struct function function; /* the space fills in `id` and `spelling` */
    struct module *module;
    bool published;
    bool indexed;
    bool one_definition; /* C++ allows no other function with its signature */
    bool nameless;
    uint64_t address; /* where some code of its own starts; 0 if none has been seen */
    /* These are complete only once the module has its index. */
    bool also_inlined;
    struct span *entries;
    size_t entry_count;
};

enum { MODULE_MAX_FRAMES = 128 };

/* As in a place. Each frame's function is the start of a routine. Returns how many, at least 1. */
size_t module_frames_at(struct module *module, uint64_t address,
                        struct frame frames[MODULE_MAX_FRAMES]);

/* Ignores what was inlined at `address`. */
struct routine *module_routine_at(struct module *module, uint64_t address);

/* Null for an inlined call of something with no name. */
struct routine *module_routine_of(struct module *module, struct module_body *body);

void module_add_entry(struct routine *routine, struct span code);

void module_routines_free(struct module_routines *routines);

#endif
