#include "tools/analysis/module_routines.h"

#include "common/text.h"
#include "tools/analysis/demangle.h"
#include "tools/analysis/module_frames.h"
#include "tools/analysis/module_lines.h"
#include "tools/analysis/module_names.h"
#include "tools/analysis/module_plt.h"
#include "tools/analysis/module_symbols.h"

#include <dwarf.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

struct module_routines {
    struct space_map by_identity;
    struct space_map by_die;
};

/* The strings are the module's, so equal ones have equal addresses. */
struct identity {
    const char *signature;
    const char *file;
    uint64_t position; /* a line, or the unit of a static symbol */
};

static struct module_routines *routines_of(struct module *module) {
    if (!module->routines) {
        module->routines = must_allocate(1, sizeof *module->routines);
    }
    return module->routines;
}

static bool starts_with_any(const char *text, const char *const *prefixes) {
    for (; *prefixes; prefixes++) {
        if (strncmp(text, *prefixes, strlen(*prefixes)) == 0) {
            return true;
        }
    }
    return false;
}

static bool is_start_up_code(const char *name) {
    static const char *const names[] = {"_start",
                                        "_init",
                                        "_fini",
                                        "frame_dummy",
                                        "register_tm_clones",
                                        "deregister_tm_clones",
                                        "__do_global_dtors_aux",
                                        "__libc_csu_init",
                                        "_dl_relocate_static_pie",
                                        "__gmon_start__"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            return true;
        }
    }
    return false;
}

static enum origin origin_of(const struct module *module, const struct function *function) {
    static const char *const folders[] = {
        "/usr/include/", "/usr/lib/gcc/", "/usr/lib/llvm",   "/usr/lib/clang/",
        "/rustc/",       "/rust/deps/",   "/usr/src/rustc-", NULL};
    static const char *const cxx[] = {"std::", "__gnu_cxx::", "__cxxabiv1::", NULL};
    static const char *const rust[] = {
        "std::", "core::", "alloc::", "<std::", "<core::", "<alloc::", NULL};
    if (module->rank > MODULE_LIBRARY) {
        return module->rank == MODULE_RUNTIME ? ORIGIN_RUNTIME : ORIGIN_SYSTEM;
    }
    const char *file = function->file;
    bool system = starts_with_any(file, folders) || strstr(file, "/include/c++/") ||
                  strstr(file, "/lib/rustlib/") || is_start_up_code(function->name);
    /* Users define functions in these namespaces too, so the file is the better guide. */
    if (function->line == 0) {
        bool is_rust = demangle_scheme(function->symbol) == MANGLING_RUST;
        system |= starts_with_any(function->name, is_rust ? rust : cxx);
    }
    return system ? ORIGIN_SYSTEM : ORIGIN_PROGRAM;
}

static struct routine *obtain(struct module *module, struct identity identity,
                              struct module_names names, struct module_line where) {
    struct space_item *item =
        space_map_put(&routines_of(module)->by_identity, &identity, sizeof identity);
    if (!item->value) {
        struct routine *routine = item->value = must_allocate(1, sizeof *routine);
        routine->module = module;
        routine->one_definition = names.one_definition;
        routine->function = (struct function){.name = names.name,
                                              .signature = names.signature,
                                              .symbol = names.symbol,
                                              .spelling = "",
                                              .module = module->path,
                                              .file = where.file,
                                              .line = where.line};
        routine->function.origin = origin_of(module, &routine->function);
    }
    return item->value;
}

static struct module_names names_of_symbol(struct module *module, const char *symbol) {
    const char *stem = module_keep(module, symbol, demangle_stem(symbol));
    if (demangle_scheme(stem) == MANGLING_NONE) {
        return (struct module_names){stem, stem, stem, false};
    }
    return (struct module_names){module_adopt(module, demangle_name(stem)),
                                 module_adopt(module, demangle_signature(stem)), stem, false};
}

static struct routine *routine_of_symbol(struct module *module,
                                         const struct module_symbol *symbol) {
    struct module_names names = names_of_symbol(module, symbol->name);
    enum mangling scheme = demangle_scheme(names.symbol);
    /* The clones of a global function are static. */
    if (symbol->name[strlen(names.symbol)] == '.') {
        const struct module_symbol *original =
            module_symbol_named(module, names.symbol, symbol->unit);
        original = original ? original : module_symbol_named(module, names.symbol, 0);
        symbol = original ? original : symbol;
    }
    /* rustc spreads a function's instances over units whose names mean nothing to its author. */
    uint32_t unit = scheme == MANGLING_RUST ? 0 : symbol->unit;
    struct module_line where = module_line_at(module, symbol->span.from);
    if (where.line == 0 && unit) {
        where.file = symbol->file;
    }
    names.one_definition = scheme == MANGLING_CXX && unit == 0;
    struct routine *routine =
        obtain(module, (struct identity){names.signature, NULL, unit}, names, where);
    routine->address = routine->address ? routine->address : symbol->span.from;
    return routine;
}

static struct routine *routine_of_stub(struct module *module, const char *symbol) {
    struct module_names names = names_of_symbol(module, *symbol ? symbol : "[loader]");
    names.name = module_adopt(module, text_format("%s@plt", names.name));
    names.signature = module_adopt(module, text_format("%s@plt", names.signature));
    names.symbol = "";
    struct routine *routine = obtain(module, (struct identity){.signature = names.signature}, names,
                                     (struct module_line){"", 0});
    if (routine->function.origin == ORIGIN_PROGRAM) {
        routine->function.origin = ORIGIN_SYSTEM;
    }
    return routine;
}

/* Code that has no frame record either is named after the start of the gap that it lies in. */
static struct routine *routine_without_name(struct module *module, uint64_t address) {
    struct module_fde fde;
    bool known = module_fde_at(module, address, &fde);
    uint64_t start = known ? fde.code.from : fde.code.to;
    const struct module_symbol_list *symbols = &module_symbols(module)->functions;
    const struct module_plt *plt = module_plt(module);
    size_t symbol =
        space_spans_before(symbols->items, symbols->count, sizeof *symbols->items, address);
    size_t stub = space_spans_before(plt->stubs, plt->stub_count, sizeof *plt->stubs, address);
    const uint64_t bounds[] = {module->code.from, symbol ? symbols->items[symbol - 1].span.to : 0,
                               stub ? plt->stubs[stub - 1].span.to : 0};
    for (size_t i = 0; i < COUNT_OF(bounds); i++) {
        start = bounds[i] > start && bounds[i] <= address ? bounds[i] : start;
    }
    const char *name = module_adopt(module, text_format("%s+0x%" PRIx64, module->name, start));
    struct routine *routine =
        obtain(module, (struct identity){.signature = name},
               (struct module_names){name, name, "", false}, (struct module_line){"", 0});
    routine->nameless = true;
    if (module->rank == MODULE_EXECUTABLE && start == module->start_address) {
        routine->function.origin = ORIGIN_SYSTEM;
    }
    if (known && start == fde.code.from) {
        module_add_entry(routine, fde.code);
    }
    return routine;
}

static struct routine *routine_without_dwarf(struct module *module, uint64_t address) {
    const struct module_symbol *symbol =
        module_symbol_at(&module_symbols(module)->functions, address);
    if (symbol) {
        return routine_of_symbol(module, symbol);
    }
    const struct module_import *stub = module_stub_at(module, address);
    return stub ? routine_of_stub(module, stub->symbol) : routine_without_name(module, address);
}

static struct routine *routine_of_die(struct module *module, Dwarf_Die *die) {
    Dwarf_Attribute attribute;
    Dwarf_Die origin;
    /* Every inlined call of a function refers to one DIE, so this saves demangling each. */
    if (dwarf_tag(die) == DW_TAG_inlined_subroutine &&
        dwarf_formref_die(dwarf_attr(die, DW_AT_abstract_origin, &attribute), &origin)) {
        die = &origin;
    }
    struct space_item *item =
        space_map_put(&routines_of(module)->by_die, &die->addr, sizeof die->addr);
    if (item->value) {
        return item->value;
    }
    struct module_names names = module_names_of(module, die);
    if (*names.name) {
        Dwarf_Die definition = module_definition_of(module, die);
        struct module_line where = module_line_of_definition(module, &definition);
        struct identity identity = {.signature = names.signature};
        if (!names.one_definition) {
            identity.file = *where.file ? where.file : NULL;
            identity.position = where.line;
        }
        item->value = obtain(module, identity, names, where);
    }
    return item->value;
}

struct routine *module_routine_of(struct module *module, struct module_body *body) {
    if (body->routine) {
        return body->routine;
    }
    if (body->inlined) {
        return body->routine = routine_of_die(module, &body->die);
    }
    const struct module_symbol *symbol =
        module_symbol_at(&module_symbols(module)->functions, body->entry);
    /* With line tables only, and for code that the compiler made up, the symbol says more. */
    Dwarf_Die definition = module_definition_of(module, &body->die);
    bool sketchy = symbol && !dwarf_hasattr_integrate(&definition, DW_AT_decl_line) &&
                   !dwarf_hasattr_integrate(&body->die, DW_AT_linkage_name);
    struct routine *routine = sketchy ? NULL : routine_of_die(module, &body->die);
    routine = routine ? routine : routine_without_dwarf(module, body->entry);
    if (symbol && !*routine->function.symbol) {
        routine->function.symbol = module_keep(module, symbol->name, demangle_stem(symbol->name));
    }
    routine->address = routine->address ? routine->address : body->entry;
    return body->routine = routine;
}

static struct module_tree *find_body(struct module *module, uint64_t address, size_t *index) {
    Dwarf_Die *unit = module_unit_at(module, address);
    struct module_tree *tree = unit ? module_tree(module, unit) : NULL;
    const struct module_range *range =
        tree ? space_spans_find(tree->ranges, tree->range_count, sizeof *range, address) : NULL;
    *index = range ? range->index : 0;
    return range ? tree : NULL;
}

struct routine *module_routine_at(struct module *module, uint64_t address) {
    size_t index;
    struct module_tree *tree = find_body(module, address, &index);
    return tree ? module_routine_of(module, &tree->bodies[index])
                : routine_without_dwarf(module, address);
}

static void locate(struct frame *frame, struct module_line where) {
    frame->file = *where.file ? where.file : frame->function->line ? frame->function->file : "";
    frame->line = *where.file ? where.line : 0;
}

/* Adds the inlined calls at `address` to the outermost frame. Returns how many frames there are. */
static size_t descend(struct module *module, struct module_tree *tree, size_t index,
                      uint64_t address, struct frame *frames) {
    size_t count = 1;
    for (size_t end = tree->bodies[index++].end; index < end && count < MODULE_MAX_FRAMES;) {
        struct module_body *body = &tree->bodies[index];
        if (!body->inlined || dwarf_haspc(&body->die, address) != 1) {
            index = body->end;
            continue;
        }
        end = body->end;
        index++;
        const struct routine *routine = module_routine_of(module, body);
        struct module_line call = module_line_of_call(module, &body->die);
        struct frame *caller = &frames[count - 1];
        /* When gcc splits a function and then joins it again, it seems to call itself. */
        if (routine &&
            (&routine->function != caller->function || call.line != caller->function->line)) {
            locate(caller, call);
            frames[count++].function = &routine->function;
        }
    }
    return count;
}

size_t module_frames_at(struct module *module, uint64_t address,
                        struct frame frames[MODULE_MAX_FRAMES]) {
    size_t index;
    struct module_tree *tree = find_body(module, address, &index);
    frames[0].function = &module_routine_at(module, address)->function;
    size_t count = tree ? descend(module, tree, index, address, frames) : 1;
    locate(&frames[count - 1], module_line_at(module, address));
    for (size_t i = 0; i < count / 2; i++) {
        struct frame outer = frames[i];
        frames[i] = frames[count - 1 - i];
        frames[count - 1 - i] = outer;
    }
    return count;
}

void module_add_entry(struct routine *routine, struct span code) {
    for (size_t i = 0; i < routine->entry_count; i++) {
        if (routine->entries[i].from == code.from) {
            return;
        }
    }
    /* One more than a caller can take shows that some are missing. */
    if (routine->entry_count <= SPACE_MAX_ENTRIES) {
        *SPACE_APPEND(routine->entries, routine->entry_count) = code;
    }
}

static void free_routine(void *value) {
    struct routine *routine = value;
    free(routine->entries);
    free(routine);
}

void module_routines_free(struct module_routines *routines) {
    if (routines) {
        space_map_clear(&routines->by_identity, free_routine);
        space_map_clear(&routines->by_die, NULL);
        free(routines);
    }
}
