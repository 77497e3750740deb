/* Source files and lines, from a module's DWARF. */
#ifndef TOOLS_ANALYSIS_MODULE_LINES_H
#define TOOLS_ANALYSIS_MODULE_LINES_H

#include "tools/analysis/module_dwarf.h"

/* The path is absolute where the compilation directory is known, and "" if there is none. */
struct module_line {
    const char *file;
    unsigned line;
};

struct module_line module_line_at(struct module *module, uint64_t address);
struct module_line module_line_of_call(struct module *module, Dwarf_Die *inlined);
struct module_line module_line_of_definition(struct module *module, Dwarf_Die *function);

/* Start with the fields after `line` zeroed; it may go through many modules. */
struct module_line_search {
    const char *file;
    unsigned line;
    bool found;
    unsigned before; /* the nearest lines of that file that have code; 0 for none */
    unsigned after;
    struct function_suggestions *other_files;
};

void module_search_lines(struct module *module, struct module_line_search *search);

#endif
