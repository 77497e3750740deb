/* Static variables, by their symbols: these give locks their names. */
#include "common/text.h"
#include "tools/analysis/demangle.h"
#include "tools/analysis/module_symbols.h"
#include "tools/analysis/space_private.h"

#include <string.h>

static const char *name_of(struct module *module, struct module_symbol *symbol) {
    if (!symbol->shown) {
        symbol->shown = module_adopt(module, demangle_variable(symbol->name));
    }
    return symbol->shown;
}

static struct span span_of(const struct module_symbol *symbol, uint64_t bias) {
    return (struct span){symbol->span.from + bias, symbol->span.to + bias};
}

const char *space_variable_at(struct space *space, uint64_t address, struct span *span) {
    const struct space_mapping *mapping = space_maps_find(&space->maps, address);
    struct module_symbol *symbol =
        mapping
            ? module_symbol_at(&module_symbols(mapping->module)->variables, address - mapping->bias)
            : NULL;
    if (symbol && span) {
        *span = span_of(symbol, mapping->bias);
    }
    return symbol ? name_of(mapping->module, symbol) : NULL;
}

/* clang calls a static variable in a C function "function.variable". */
static bool is_called(const char *name, const char *wanted) {
    size_t length = strlen(name);
    size_t wanted_length = strlen(wanted);
    if (wanted_length == 0 || wanted_length > length) {
        return false;
    }
    const char *end = name + length - wanted_length;
    return strcmp(end, wanted) == 0 && (end == name || end[-1] == ':' || end[-1] == '.');
}

struct search {
    struct span *spans;
    size_t room;
    size_t count;
    struct function_suggestions others;
};

static void search_module(struct module *module, uint64_t bias, struct search *search) {
    const struct module_symbol_list *variables = &module_symbols(module)->variables;
    const char *wanted = search->others.wanted;
    for (size_t i = 0; i < variables->count; i++) {
        struct module_symbol *symbol = &variables->items[i];
        const char *name = name_of(module, symbol);
        struct span span = span_of(symbol, bias);
        if (is_called(name, wanted) || strcmp(symbol->name, wanted) == 0) {
            bool alias = search->count > 0 && search->spans[search->count - 1].from == span.from;
            if (!alias && search->count < search->room) {
                search->spans[search->count++] = span;
            }
        } else if (search->count == 0 && module->rank <= MODULE_LIBRARY) {
            function_suggest(&search->others, name);
        }
    }
}

size_t space_find_variable(struct space *space, const char *name, const char *where,
                           struct span *spans, size_t room, struct error *error) {
    struct search search = {.spans = spans, .room = room, .others.wanted = name};
    const struct module *stripped = NULL;
    for (unsigned rank = 0; rank < MODULE_RUNTIME && (rank != MODULE_SYSTEM || !search.count);
         rank++) {
        for (size_t i = 0; i < space->maps.module_count; i++) {
            const struct space_module *own = &space->maps.modules[i];
            struct module *module = own->module;
            if (own->loaded && module->rank == rank) {
                search_module(module, own->bias, &search);
                bool bare = rank == MODULE_EXECUTABLE && !module_symbols(module)->complete;
                stripped = bare ? module : stripped;
            }
        }
    }
    if (search.count == 0) {
        error_set(error, STATUS_USAGE, "no variable \"%s\" in %s", name, where);
        function_append_suggestions(&search.others, error);
        if (stripped) {
            text_append(error->text, sizeof error->text,
                        " (%s is stripped, so only exported variables have names; rebuild it with "
                        "-g)",
                        stripped->name);
        }
    }
    return search.count;
}
