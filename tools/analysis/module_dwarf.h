/* A module's DWARF. Only the units' headers are read at first; a unit is walked once, when an
 * address in it is named. System libraries are treated as having none: theirs is slow to
 * decompress, and nobody will edit their lines. */
#ifndef TOOLS_ANALYSIS_MODULE_DWARF_H
#define TOOLS_ANALYSIS_MODULE_DWARF_H

#include "tools/analysis/module.h"

#include <elfutils/libdw.h>

/* The code of a function, or of an inlined call. */
struct module_body {
    Dwarf_Die die;
    uint64_t entry;
    size_t end; /* the bodies after this one and before `end` are nested in it */
    bool inlined;
    struct routine *routine; /* for module_routines.c to remember */
};

struct module_range {
    struct span span;
    size_t index;
};

struct module_tree {
    struct module_body *bodies;
    size_t body_count;
    struct module_range *ranges; /* of the bodies that are not inlined */
    size_t range_count;
    struct module_scope *scopes;
    size_t scope_count;
};

struct module_dwarf {
    Dwarf *session;
    Dwarf_Die *units; /* those that have code; of a split unit, its skeleton */
    size_t unit_count;
    struct module_range *ranges;
    size_t range_count;
    uint64_t size; /* roughly, in bytes, of what a walk of every unit would read */
    struct space_map trees;
    struct space_map paths;
};

struct module_dwarf *module_dwarf(struct module *module);

Dwarf_Die *module_unit_at(struct module *module, uint64_t address);

struct module_tree *module_tree(struct module *module, Dwarf_Die *unit);

/* The namespace, type or function around a declaration. False at file scope. */
bool module_parent(struct module *module, Dwarf_Die *die, Dwarf_Die *parent);

void module_dwarf_free(struct module_dwarf *dwarf);

#endif
