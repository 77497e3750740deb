#include "tools/analysis/module_index.h"

#include "tools/analysis/demangle.h"
#include "tools/analysis/module_plt.h"
#include "tools/analysis/module_symbols.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

enum { CHEAP_DWARF_BYTES = 4 << 20, CHEAP_MANGLED_SYMBOLS = 12000 };

static void list(struct module_index *index, struct routine *routine, const char *alias) {
    size_t length;
    const char *leaf = function_leaf(alias ? alias : routine->function.name, &length);
    struct space_item *chain = space_map_put(&index->by_leaf, leaf, length);
    *SPACE_APPEND(index->listings, index->count) =
        (struct module_listing){routine, alias, (uintptr_t)chain->value};
    chain->value = (void *)index->count;
}

static void add(struct module_index *index, struct routine *routine) {
    if (!routine->indexed && !routine->nameless) {
        routine->indexed = true;
        list(index, routine, NULL);
    }
}

static void add_alias(struct module *module, struct routine *routine, const char *symbol) {
    const char *alias = module_keep(module, symbol, demangle_stem(symbol));
    if (strcmp(alias, routine->function.name) != 0 &&
        strcmp(alias, routine->function.symbol) != 0) {
        list(module->index, routine, alias);
    }
}

static void add_tree(struct module *module, struct module_tree *tree) {
    const struct routine *host = NULL;
    for (size_t i = 0; i < tree->body_count; i++) {
        struct module_body *body = &tree->bodies[i];
        struct routine *routine = module_routine_of(module, body);
        if (!routine) {
            continue;
        }
        add(module->index, routine);
        if (body->inlined) {
            routine->also_inlined |= routine != host;
            continue;
        }
        host = routine;
        /* A symbol, if there is one, can tell an entry from a fragment. */
        const struct module_range *range =
            space_spans_find(tree->ranges, tree->range_count, sizeof *range, body->entry);
        if (range && !module_symbol_at(&module_symbols(module)->functions, body->entry)) {
            module_add_entry(routine, range->span);
        }
    }
}

static void add_symbols(struct module *module) {
    const struct module_symbol_list *symbols = &module_symbols(module)->functions;
    struct routine *routine = NULL;
    for (size_t i = 0; i < symbols->count; i++) {
        const struct module_symbol *symbol = &symbols->items[i];
        if (symbol->span.to <= symbol->span.from) {
            routine = NULL;
            continue;
        }
        if (!routine || symbol->span.from != symbol[-1].span.from) {
            routine = module_routine_at(module, symbol->span.from);
            add(module->index, routine);
        }
        /* gcc splits a function so that it can inline the head; without DWARF, assume it did. */
        routine->also_inlined |= routine->function.line == 0 && strstr(symbol->name, ".part.");
        if (!demangle_is_fragment(symbol->name)) {
            module_add_entry(routine, symbol->span);
            add_alias(module, routine, symbol->name);
        }
    }
}

/* Which memcpy runs is settled by the processor, so if we have the same library loaded, the
 * program has made the same choice as we have. Nothing is loaded for this. */
static void add_indirect_functions(struct module *module) {
    const struct module_symbol_list *resolvers = &module_symbols(module)->resolvers;
    void *library = module->rank == MODULE_SYSTEM && resolvers->count
                        ? dlopen(module->path, RTLD_LAZY | RTLD_NOLOAD)
                        : NULL;
    struct link_map *map = NULL;
    if (!library) {
        return;
    }
    dlinfo(library, RTLD_DI_LINKMAP, &map);
    for (size_t i = 0; map && i < resolvers->count; i++) {
        const char *symbol = resolvers->items[i].name;
        const char *name = module_keep(module, symbol, demangle_stem(symbol));
        uint64_t address = (uintptr_t)dlsym(library, name) - map->l_addr;
        if (space_span_holds(module->code, address)) {
            add_alias(module, module_routine_at(module, address), name);
        }
    }
    dlclose(library);
}

const struct module_index *module_index(struct module *module) {
    if (module->index) {
        return module->index;
    }
    module->index = must_allocate(1, sizeof *module->index);
    struct module_dwarf *dwarf = module_dwarf(module);
    for (size_t i = 0; i < dwarf->unit_count; i++) {
        add_tree(module, module_tree(module, &dwarf->units[i]));
    }
    add_symbols(module);
    add_indirect_functions(module);
    const struct module_plt *plt = module_plt(module);
    for (size_t i = 0; i < plt->stub_count; i++) {
        add(module->index, module_routine_at(module, plt->stubs[i].span.from));
    }
    return module->index;
}

bool module_index_is_cheap(struct module *module) {
    return module->index || (module_dwarf(module)->size <= CHEAP_DWARF_BYTES &&
                             module_symbols(module)->mangled_count <= CHEAP_MANGLED_SYMBOLS);
}

const struct module_listing *module_namesake(struct module *module, const char *name,
                                             const struct module_listing *last) {
    const struct module_index *index = module_index(module);
    size_t length;
    const char *leaf = function_leaf(name, &length);
    size_t next = last ? last->next : (uintptr_t)space_map_get(&index->by_leaf, leaf, length);
    return next ? &index->listings[next - 1] : NULL;
}

enum function_match module_listing_match(const struct module_listing *listing,
                                         const char *pattern) {
    if (!listing->alias) {
        return function_match(&listing->routine->function, pattern);
    }
    struct function renamed = listing->routine->function;
    renamed.name = renamed.signature = "";
    renamed.symbol = listing->alias;
    return function_match(&renamed, pattern);
}

void module_index_free(struct module_index *index) {
    if (index) {
        space_map_clear(&index->by_leaf, NULL);
        free(index->listings);
        free(index);
    }
}
