/* A module's .symtab, or its debug file's, or else its .dynsym. */
#ifndef TOOLS_ANALYSIS_MODULE_SYMBOLS_H
#define TOOLS_ANALYSIS_MODULE_SYMBOLS_H

#include "tools/analysis/module.h"

struct module_symbol {
    struct span span;
    const char *name;
    const char *shown;  /* a variable's demangled name, once space_variables.c has needed it */
    const char *file;   /* of a static symbol, often without its folder; else "" */
    uint32_t unit;      /* tells static symbols of different units apart; 0 for the others */
    uint32_t obscurity; /* among aliases, the least obscure gives the name */
};

/* In order of address, and then with the least obscure last. */
struct module_symbol_list {
    struct module_symbol *items;
    size_t count;
};

struct module_symbols {
    struct module_symbol_list functions;
    struct module_symbol_list resolvers; /* of indirect functions, under those functions' names */
    struct module_symbol_list variables;
    size_t mangled_count;
    bool complete; /* not only what is exported */
    struct space_map by_name;
};

struct module_symbols *module_symbols(struct module *module);

struct module_symbol *module_symbol_at(const struct module_symbol_list *list, uint64_t address);

/* The function of that name in that unit, or null. */
const struct module_symbol *module_symbol_named(struct module *module, const char *name,
                                                uint32_t unit);

void module_symbols_free(struct module_symbols *symbols);

#endif
