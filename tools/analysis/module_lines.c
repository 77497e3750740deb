#include "tools/analysis/module_lines.h"

#include "common/text.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Removes "." and "..", so that a header has one path however each unit reached it. */
static char *tidy_path(const char *path) {
    char *tidy = must_allocate(strlen(path) + 2, 1);
    char *floor = tidy; /* what ".." cannot remove ends here */
    if (*path == '/') {
        *floor++ = '/';
    }
    char *end = floor;
    while (*path) {
        size_t length = strcspn(path, "/");
        bool up = length == 2 && path[0] == '.' && path[1] == '.';
        if (up && end > floor) {
            do {
                end--;
            } while (end > floor && end[-1] != '/');
        } else if (length > 1 || (length == 1 && *path != '.')) {
            end = mempcpy(end, path, length);
            *end++ = '/';
            floor = up ? end : floor;
        }
        path += length + (path[length] == '/');
    }
    end[end > tidy ? -1 : 0] = '\0';
    return tidy;
}

static char *absolute_path(Dwarf_Die *unit, const char *name) {
    Dwarf_Attribute attribute;
    const char *folder = dwarf_formstring(dwarf_attr_integrate(unit, DW_AT_comp_dir, &attribute));
    /* Distributions make the directory relative; libdw has then put it before some names. */
    size_t length = folder ? strlen(folder) : 0;
    bool join =
        name[0] != '/' && length && (strncmp(name, folder, length) != 0 || name[length] != '/');
    char *path = text_format("%s%s%s", join ? folder : "", join ? "/" : "", name);
    char *tidy = tidy_path(path);
    /* After a symbolic link, ".." leads somewhere that the text does not show. */
    bool astray = path[0] == '/' && strstr(path, "/../") && access(tidy, F_OK) != 0;
    char *real = astray ? realpath(path, NULL) : NULL;
    free(path);
    if (real) {
        free(tidy);
    }
    return real ? real : tidy;
}

static const char *path_of(struct module *module, Dwarf_Die *unit, const char *name) {
    if (!name) {
        return "";
    }
    const void *key[] = {name, unit->addr};
    struct space_item *item = space_map_put(&module->dwarf->paths, key, sizeof key);
    if (!item->value) {
        item->value = (void *)module_adopt(module, absolute_path(unit, name));
    }
    return item->value;
}

static struct module_line line_of_row(struct module *module, Dwarf_Die *unit, Dwarf_Line *row) {
    int line = 0;
    if (!row || dwarf_lineno(row, &line) != 0 || line <= 0) {
        return (struct module_line){"", 0};
    }
    return (struct module_line){path_of(module, unit, dwarf_linesrc(row, NULL, NULL)),
                                (unsigned)line};
}

struct module_line module_line_at(struct module *module, uint64_t address) {
    Dwarf_Die *unit = module_unit_at(module, address);
    return line_of_row(module, unit, unit ? dwarf_getsrc_die(unit, address) : NULL);
}

/* dwarf_decl_file takes file 0 to mean none, but in DWARF 5 it is the unit's own. */
static struct module_line line_of_attributes(struct module *module, Dwarf_Die *die,
                                             unsigned file_name, unsigned line_name) {
    struct module_line where = {"", 0};
    Dwarf_Attribute attribute;
    Dwarf_Word number;
    if (dwarf_formudata(dwarf_attr_integrate(die, line_name, &attribute), &number) == 0) {
        where.line = (unsigned)number;
    }
    Dwarf_Die unit;
    Dwarf_Half version;
    Dwarf_Files *files;
    if (dwarf_formudata(dwarf_attr_integrate(die, file_name, &attribute), &number) == 0 &&
        dwarf_cu_die(attribute.cu, &unit, &version, NULL, NULL, NULL, NULL, NULL) &&
        (number > 0 || version >= 5) && dwarf_getsrcfiles(&unit, &files, NULL) == 0) {
        where.file = path_of(module, &unit, dwarf_filesrc(files, number, NULL, NULL));
    }
    return where;
}

struct module_line module_line_of_call(struct module *module, Dwarf_Die *inlined) {
    return line_of_attributes(module, inlined, DW_AT_call_file, DW_AT_call_line);
}

struct module_line module_line_of_definition(struct module *module, Dwarf_Die *function) {
    return line_of_attributes(module, function, DW_AT_decl_file, DW_AT_decl_line);
}

static void consider(struct module_line_search *search, struct module_line where) {
    if (where.line == 0 || !function_path_matches(where.file, search->file)) {
        return;
    }
    if (where.line == search->line) {
        search->found = true;
    } else if (where.line < search->line) {
        search->before = where.line > search->before ? where.line : search->before;
    } else if (search->after == 0 || where.line < search->after) {
        search->after = where.line;
    }
}

static bool mentions_file(struct module *module, Dwarf_Die *unit,
                          struct module_line_search *search) {
    Dwarf_Files *files;
    size_t count;
    if (dwarf_getsrcfiles(unit, &files, &count) != 0) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        const char *path = path_of(module, unit, dwarf_filesrc(files, i, NULL, NULL));
        const char *slash = strrchr(path, '/');
        if (function_path_matches(path, search->file)) {
            return true;
        }
        if (slash && !strpbrk(slash, "<?")) { /* not "<built-in>" or libdw's "???" */
            function_suggest(search->other_files, slash + 1);
        }
    }
    return false;
}

/* Of the rows at one address only the last has an instruction, as in module_line_at. */
static void search_rows(struct module *module, Dwarf_Die *unit, struct module_line_search *search) {
    Dwarf_Lines *rows;
    size_t count;
    if (dwarf_getsrclines(unit, &rows, &count) != 0) {
        return;
    }
    for (size_t i = 0; i + 1 < count && !search->found; i++) {
        Dwarf_Line *row = dwarf_onesrcline(rows, i);
        Dwarf_Addr from;
        Dwarf_Addr to;
        bool last;
        if (dwarf_lineaddr(row, &from) == 0 && dwarf_lineendsequence(row, &last) == 0 && !last &&
            dwarf_lineaddr(dwarf_onesrcline(rows, i + 1), &to) == 0 && to > from &&
            space_span_holds(module->code, from)) {
            consider(search, line_of_row(module, unit, row));
        }
    }
}

void module_search_lines(struct module *module, struct module_line_search *search) {
    struct module_dwarf *dwarf = module_dwarf(module);
    for (size_t i = 0; i < dwarf->unit_count && !search->found; i++) {
        Dwarf_Die *unit = &dwarf->units[i];
        if (!mentions_file(module, unit, search)) {
            continue;
        }
        search_rows(module, unit, search);
        struct module_tree *tree = module_tree(module, unit);
        for (size_t j = 0; j < tree->body_count && !search->found; j++) {
            if (tree->bodies[j].inlined) {
                consider(search, module_line_of_call(module, &tree->bodies[j].die));
            }
        }
    }
}
