#include "tools/analysis/module_symbols.h"

#include "common/text.h"
#include "tools/analysis/module_frames.h"

#include <stdlib.h>
#include <string.h>

enum { VERSION_HIDDEN = 0x8000 };

struct source {
    Elf *elf;
    Elf_Data *symbols;
    Elf_Data *versions;
    size_t strings;
};

static bool find_table(const struct module_file *file, const char *name, struct source *source) {
    GElf_Shdr header;
    Elf_Scn *section = module_file_section(file, name, &header);
    if (section) {
        *source = (struct source){file->elf, elf_getdata(section, NULL), NULL, header.sh_link};
    }
    return section && source->symbols;
}

static uint32_t obscurity_of(const char *name, bool local) {
    enum { UNDERSCORE = 1 << 16, LOCAL = 1 << 24, OUTDATED = 1 << 25 };
    size_t length = strcspn(name, "@");
    bool outdated = name[length] == '@' && name[length + 1] != '@';
    return (outdated ? OUTDATED : 0) + (local ? LOCAL : 0) +
           (uint32_t)(strspn(name, "_") * UNDERSCORE + length);
}

static struct module_symbol_list *list_for(struct module *module, const GElf_Sym *symbol) {
    struct module_symbols *symbols = module->symbols;
    if (symbol->st_shndx == SHN_UNDEF || symbol->st_shndx == SHN_ABS) {
        return NULL;
    }
    bool in_code = space_span_holds(module->code, symbol->st_value);
    switch (GELF_ST_TYPE(symbol->st_info)) {
    case STT_FUNC:
        return in_code ? &symbols->functions : NULL;
    case STT_NOTYPE: /* assembly often leaves the type out, but its local labels are no functions */
        return in_code && GELF_ST_BIND(symbol->st_info) != STB_LOCAL ? &symbols->functions : NULL;
    case STT_GNU_IFUNC:
        return &symbols->resolvers;
    case STT_OBJECT:
        return symbol->st_size ? &symbols->variables : NULL;
    default:
        return NULL;
    }
}

static void read_table(struct module *module, const struct source *source) {
    const char *file = "";
    uint32_t unit = 0;
    GElf_Sym symbol;
    for (int i = 1; gelf_getsym(source->symbols, i, &symbol); i++) {
        const char *name = elf_strptr(source->elf, source->strings, symbol.st_name);
        if (name && GELF_ST_TYPE(symbol.st_info) == STT_FILE) {
            file = name;
            unit = *name ? (uint32_t)i : 0;
        }
        struct module_symbol_list *list = name && *name ? list_for(module, &symbol) : NULL;
        if (!list) {
            continue;
        }
        GElf_Versym version;
        if (source->versions && gelf_getversym(source->versions, i, &version) &&
            (version & VERSION_HIDDEN)) {
            name = module_adopt(module, text_format("%s@compat", name));
        }
        bool local = GELF_ST_BIND(symbol.st_info) == STB_LOCAL;
        bool is_static = local && GELF_ST_VISIBILITY(symbol.st_other) == STV_DEFAULT;
        module->symbols->mangled_count += name[0] == '_' && (name[1] == 'Z' || name[1] == 'R');
        *SPACE_APPEND(list->items, list->count) =
            (struct module_symbol){.span = {symbol.st_value, symbol.st_value + symbol.st_size},
                                   .name = name,
                                   .file = is_static ? file : "",
                                   .unit = is_static ? unit : 0,
                                   .obscurity = obscurity_of(name, local)};
    }
}

static int compare_symbols(const void *a, const void *b) {
    const struct module_symbol *first = a;
    const struct module_symbol *second = b;
    if (first->span.from != second->span.from) {
        return first->span.from < second->span.from ? -1 : 1;
    }
    if (first->obscurity != second->obscurity) {
        return first->obscurity > second->obscurity ? -1 : 1;
    }
    return strcmp(second->name, first->name);
}

static void sort(struct module_symbol_list *list) {
    if (list->count > 1) {
        qsort(list->items, list->count, sizeof *list->items, compare_symbols);
    }
}

/* Start-up code and assembly come without sizes. Only in a complete table does the next symbol
 * show where such a function ends. */
static void supply_sizes(struct module *module) {
    const struct module_symbol_list *list = &module->symbols->functions;
    GElf_Shdr plt;
    uint64_t stubs = module_file_section(&module->file, ".plt", &plt) ? plt.sh_addr : 0;
    uint64_t next = module->code.to;
    for (size_t i = list->count; i-- > 0;) {
        struct span *span = &list->items[i].span;
        if (i + 1 < list->count && list->items[i + 1].span.from > span->from) {
            next = list->items[i + 1].span.from;
        }
        struct module_fde fde;
        if (span->to != span->from) {
            continue;
        }
        if (module_fde_at(module, span->from, &fde)) {
            span->to = fde.code.from == span->from ? fde.code.to : span->to;
        } else if (module->symbols->complete) {
            span->to = span->from < stubs && stubs < next ? stubs : next;
        }
    }
}

struct module_symbols *module_symbols(struct module *module) {
    if (module->symbols) {
        return module->symbols;
    }
    struct module_symbols *symbols = module->symbols = must_allocate(1, sizeof *symbols);
    struct source source;
    symbols->complete = find_table(&module->file, ".symtab", &source) ||
                        find_table(module_debug_file(module), ".symtab", &source);
    if (!symbols->complete) {
        if (!find_table(&module->file, ".dynsym", &source)) {
            return symbols;
        }
        GElf_Shdr header;
        source.versions =
            elf_getdata(module_file_section(&module->file, ".gnu.version", &header), NULL);
    }
    read_table(module, &source);
    sort(&symbols->functions);
    sort(&symbols->resolvers);
    sort(&symbols->variables);
    supply_sizes(module);
    return symbols;
}

struct module_symbol *module_symbol_at(const struct module_symbol_list *list, uint64_t address) {
    return space_spans_find(list->items, list->count, sizeof *list->items, address);
}

const struct module_symbol *module_symbol_named(struct module *module, const char *name,
                                                uint32_t unit) {
    struct module_symbols *symbols = module_symbols(module);
    struct key {
        const char *name;
        uint64_t unit;
    };
    bool filled = symbols->by_name.count > 0;
    for (size_t i = 0; !filled && i < symbols->functions.count; i++) {
        struct module_symbol *symbol = &symbols->functions.items[i];
        const char *version = strstr(symbol->name, "@@");
        size_t length = version ? (size_t)(version - symbol->name) : strlen(symbol->name);
        struct key key = {module_keep(module, symbol->name, length), symbol->unit};
        space_map_put(&symbols->by_name, &key, sizeof key)->value = symbol;
    }
    struct key key = {module_keep(module, name, strlen(name)), unit};
    return space_map_get(&symbols->by_name, &key, sizeof key);
}

void module_symbols_free(struct module_symbols *symbols) {
    if (symbols) {
        space_map_clear(&symbols->by_name, NULL);
        free(symbols->functions.items);
        free(symbols->resolvers.items);
        free(symbols->variables.items);
        free(symbols);
    }
}
