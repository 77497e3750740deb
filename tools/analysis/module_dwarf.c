#include "tools/analysis/module_dwarf.h"

#include <dwarf.h>
#include <stdlib.h>

enum { MAX_NESTING = 400, TYPICAL_SPLIT_UNIT = 1 << 17 };

/* libdw cannot step from a DIE to its parent without a walk of the whole unit. */
struct module_scope {
    struct span span; /* the first byte of the DIE, in our memory */
    Dwarf_Die die;
    size_t parent; /* SIZE_MAX at file scope */
};

static Dwarf *open_session(const struct module_file *file, uint64_t *size) {
    GElf_Shdr header;
    Elf_Scn *section = module_file_section(file, ".debug_info", &header);
    section = section ? section : module_file_section(file, ".zdebug_info", &header);
    Dwarf *session = section ? dwarf_begin_elf(file->elf, DWARF_C_READ, NULL) : NULL;
    if (session && gelf_getshdr(section, &header)) { /* by now decompressed */
        *size = header.sh_size;
    }
    return session;
}

/* Steps to the next range that the linker kept. Start with an offset of 0. */
static bool next_range(const struct module *module, Dwarf_Die *die, ptrdiff_t *offset,
                       Dwarf_Addr *base, struct span *span) {
    while ((*offset = dwarf_ranges(die, *offset, base, &span->from, &span->to)) > 0) {
        if (span->from < span->to && span->from > 1 && space_span_holds(module->code, span->from)) {
            return true;
        }
    }
    return false;
}

static void add_ranges(const struct module *module, Dwarf_Die *die, size_t index,
                       struct module_range **ranges, size_t *count) {
    Dwarf_Addr base;
    struct span span;
    for (ptrdiff_t offset = 0; next_range(module, die, &offset, &base, &span);) {
        *SPACE_APPEND(*ranges, *count) = (struct module_range){span, index};
    }
}

/* Ranges come from the units themselves, because clang writes no .debug_aranges. */
static void list_units(struct module *module) {
    struct module_dwarf *dwarf = module->dwarf;
    Dwarf_Die top;
    uint8_t type;
    for (Dwarf_CU *unit = NULL;
         dwarf_get_units(dwarf->session, unit, &unit, NULL, &type, &top, NULL) == 0;) {
        size_t before = dwarf->range_count;
        if (type == DW_UT_compile || type == DW_UT_skeleton) {
            add_ranges(module, &top, dwarf->unit_count, &dwarf->ranges, &dwarf->range_count);
        }
        if (dwarf->range_count > before) {
            *SPACE_APPEND(dwarf->units, dwarf->unit_count) = top;
            dwarf->size += type == DW_UT_skeleton ? TYPICAL_SPLIT_UNIT : 0;
        }
    }
    space_spans_sort(dwarf->ranges, dwarf->range_count, sizeof *dwarf->ranges);
}

struct module_dwarf *module_dwarf(struct module *module) {
    if (module->dwarf) {
        return module->dwarf;
    }
    struct module_dwarf *dwarf = module->dwarf = must_allocate(1, sizeof *dwarf);
    if (module->rank <= MODULE_LIBRARY) {
        dwarf->session = open_session(&module->file, &dwarf->size);
        if (!dwarf->session) {
            dwarf->session = open_session(module_debug_file(module), &dwarf->size);
        }
    }
    if (dwarf->session) {
        list_units(module);
    }
    return dwarf;
}

Dwarf_Die *module_unit_at(struct module *module, uint64_t address) {
    struct module_dwarf *dwarf = module_dwarf(module);
    const struct module_range *range =
        space_spans_find(dwarf->ranges, dwarf->range_count, sizeof *range, address);
    return range ? &dwarf->units[range->index] : NULL;
}

/* Where a walk is. */
struct context {
    size_t scope;
    bool in_code;
};

enum role { ROLE_NONE, ROLE_SCOPE, ROLE_FUNCTION, ROLE_CALL, ROLE_BLOCK };

static enum role role_of(Dwarf_Die *die) {
    switch (dwarf_tag(die)) {
    case DW_TAG_namespace:
    case DW_TAG_module:
    case DW_TAG_class_type:
    case DW_TAG_structure_type:
    case DW_TAG_union_type:
        return ROLE_SCOPE;
    case DW_TAG_subprogram:
        return ROLE_FUNCTION;
    case DW_TAG_inlined_subroutine:
        return ROLE_CALL;
    case DW_TAG_lexical_block:
    case DW_TAG_try_block:
    case DW_TAG_catch_block:
        return ROLE_BLOCK;
    default:
        return ROLE_NONE;
    }
}

/* Compilers list the hot part of a function first, wherever the linker puts the cold one. */
static bool add_body(const struct module *module, struct module_tree *tree, Dwarf_Die *die,
                     bool inlined) {
    ptrdiff_t offset = 0;
    Dwarf_Addr base;
    struct span first;
    if (!(dwarf_hasattr(die, DW_AT_low_pc) || dwarf_hasattr(die, DW_AT_ranges)) ||
        !next_range(module, die, &offset, &base, &first)) {
        return false;
    }
    if (!inlined) {
        add_ranges(module, die, tree->body_count, &tree->ranges, &tree->range_count);
    }
    *SPACE_APPEND(tree->bodies, tree->body_count) =
        (struct module_body){.die = *die, .entry = first.from, .inlined = inlined};
    return true;
}

/* NOLINTNEXTLINE(misc-no-recursion): DIEs nest, and `depth` bounds it */
static void walk(const struct module *module, struct module_tree *tree, Dwarf_Die *parent,
                 struct context outer, unsigned depth) {
    Dwarf_Die die;
    if (depth > MAX_NESTING || dwarf_child(parent, &die) != 0) {
        return;
    }
    do {
        enum role role = role_of(&die);
        if (role == ROLE_NONE) {
            continue;
        }
        struct context inner = outer;
        size_t body = tree->body_count;
        bool has_code = (role == ROLE_FUNCTION || (role == ROLE_CALL && outer.in_code)) &&
                        add_body(module, tree, &die, role == ROLE_CALL);
        if (role == ROLE_SCOPE || role == ROLE_FUNCTION) {
            inner = (struct context){tree->scope_count, has_code};
            *SPACE_APPEND(tree->scopes, tree->scope_count) = (struct module_scope){
                {(uintptr_t)die.addr, (uintptr_t)die.addr + 1}, die, outer.scope};
        }
        walk(module, tree, &die, inner, depth + 1);
        if (has_code) {
            tree->bodies[body].end = tree->body_count;
        }
    } while (dwarf_siblingof(&die, &die) == 0);
}

struct module_tree *module_tree(struct module *module, Dwarf_Die *unit) {
    uint8_t type = 0;
    Dwarf_Die split = {0};
    if (dwarf_cu_info(unit->cu, NULL, &type, NULL, &split, NULL, NULL, NULL) == 0 &&
        type == DW_UT_skeleton && split.addr) {
        unit = &split;
    }
    struct space_item *item = space_map_put(&module->dwarf->trees, &unit->addr, sizeof unit->addr);
    if (!item->value) {
        struct module_tree *tree = item->value = must_allocate(1, sizeof *tree);
        walk(module, tree, unit, (struct context){.scope = SIZE_MAX}, 0);
        space_spans_sort(tree->ranges, tree->range_count, sizeof *tree->ranges);
    }
    return item->value;
}

bool module_parent(struct module *module, Dwarf_Die *die, Dwarf_Die *parent) {
    Dwarf_Die unit;
    if (!dwarf_diecu(die, &unit, NULL, NULL)) {
        return false;
    }
    struct module_tree *tree = module_tree(module, &unit);
    const struct module_scope *scope =
        space_spans_find(tree->scopes, tree->scope_count, sizeof *scope, (uintptr_t)die->addr);
    if (!scope || scope->parent == SIZE_MAX) {
        return false;
    }
    *parent = tree->scopes[scope->parent].die;
    return true;
}

static void free_tree(void *value) {
    struct module_tree *tree = value;
    free(tree->bodies);
    free(tree->ranges);
    free(tree->scopes);
    free(tree);
}

void module_dwarf_free(struct module_dwarf *dwarf) {
    if (dwarf) {
        space_map_clear(&dwarf->trees, free_tree);
        space_map_clear(&dwarf->paths, NULL);
        free(dwarf->units);
        free(dwarf->ranges);
        dwarf_end(dwarf->session);
        free(dwarf);
    }
}
