/* How a module reaches the functions that it imports. No symbol covers these stubs. */
#ifndef TOOLS_ANALYSIS_MODULE_PLT_H
#define TOOLS_ANALYSIS_MODULE_PLT_H

#include "tools/analysis/module.h"

struct module_import {
    struct span span;
    const char *symbol; /* "" for a stub that only calls the loader */
};

struct module_plt {
    struct module_import *slots; /* in the global offset table */
    size_t slot_count;
    struct module_import *stubs;
    size_t stub_count;
};

const struct module_plt *module_plt(struct module *module);

const struct module_import *module_stub_at(struct module *module, uint64_t address);

void module_plt_free(struct module_plt *plt);

#endif
