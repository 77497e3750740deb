/* What a function is called, from its DIE. Every copy of a function gives the same answer. */
#ifndef TOOLS_ANALYSIS_MODULE_NAMES_H
#define TOOLS_ANALYSIS_MODULE_NAMES_H

#include "tools/analysis/module_dwarf.h"

struct module_names {
    const char *name; /* "" if it has none */
    const char *signature;
    const char *symbol;
    bool one_definition; /* C++ allows no other function with this signature */
};

struct module_names module_names_of(struct module *module, Dwarf_Die *function);

/* The DIE that says where a function is: for a lambda or an implicit member, that of its class. */
Dwarf_Die module_definition_of(struct module *module, Dwarf_Die *function);

#endif
