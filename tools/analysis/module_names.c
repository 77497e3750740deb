#include "tools/analysis/module_names.h"

#include "common/text.h"
#include "tools/analysis/demangle.h"

#include <dwarf.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TEXT = 4096, MAX_LINKS = 24 };

static const char *string_of(Dwarf_Die *die, unsigned name) {
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

static const char *linkage_name(Dwarf_Die *die) {
    const char *name = string_of(die, DW_AT_linkage_name);
    return name ? name : string_of(die, DW_AT_MIPS_linkage_name);
}

static bool follow(Dwarf_Die *die, unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Die target;
    if (!dwarf_formref_die(dwarf_attr(die, name, &attribute), &target)) {
        return false;
    }
    *die = target;
    return true;
}

/* Only the first declaration stands inside its class or namespace. */
static Dwarf_Die declaration_of(Dwarf_Die die) {
    for (int i = 0; i < MAX_LINKS; i++) {
        if (!follow(&die, DW_AT_abstract_origin) && !follow(&die, DW_AT_specification)) {
            break;
        }
    }
    return die;
}

static const char *own_name(Dwarf_Die *die) {
    const char *name = string_of(die, DW_AT_name);
    return name ? name : dwarf_tag(die) == DW_TAG_namespace ? "(anonymous namespace)" : "{unnamed}";
}

static bool is_type(Dwarf_Die *scope) {
    return dwarf_tag(scope) != DW_TAG_namespace && dwarf_tag(scope) != DW_TAG_subprogram;
}

/* gcc leaves the type of a lambda unnamed, so only its position tells it from its neighbours. */
static void append_part(Dwarf_Die *die, Dwarf_Die *member, char *text) {
    int line;
    int column;
    if (member && is_type(die) && !string_of(die, DW_AT_name) &&
        strncmp(own_name(member), "operator()", strlen("operator()")) == 0 &&
        dwarf_decl_line(die, &line) == 0) {
        text_append(text, MAX_TEXT, "{lambda at %d:%d}", line,
                    dwarf_decl_column(die, &column) == 0 ? column : 0);
    } else {
        text_append(text, MAX_TEXT, "%s", own_name(die));
    }
}

static void append_qualified(struct module *module, Dwarf_Die *die, char *text) {
    Dwarf_Die parts[MAX_LINKS];
    size_t count = 0;
    Dwarf_Die scope = *die;
    do {
        parts[count] = scope;
        scope = declaration_of(scope);
    } while (++count < MAX_LINKS && module_parent(module, &scope, &scope));
    while (count-- > 0) {
        append_part(&parts[count], count ? &parts[count - 1] : NULL, text);
        text_append(text, MAX_TEXT, "%s", count ? "::" : "");
    }
}

static const char *modifier_of(Dwarf_Die *type) {
    static const struct {
        int tag;
        const char *text;
    } modifiers[] = {
        {DW_TAG_pointer_type, "*"},
        {DW_TAG_reference_type, "&"},
        {DW_TAG_rvalue_reference_type, "&&"},
        {DW_TAG_const_type, " const"},
        {DW_TAG_volatile_type, " volatile"},
        {DW_TAG_restrict_type, ""},
        {DW_TAG_array_type, "[]"},
        {DW_TAG_subroutine_type, "()"},
    };
    for (size_t i = 0; i < COUNT_OF(modifiers); i++) {
        if (dwarf_tag(type) == modifiers[i].tag) {
            return modifiers[i].text;
        }
    }
    return NULL;
}

/* In the demangler's order, as in "char const*", but typedefs keep their names. */
static void append_type(struct module *module, Dwarf_Die type, char *text) {
    const char *modifiers[MAX_LINKS];
    size_t count = 0;
    bool named;
    while ((named = follow(&type, DW_AT_type)) && count < MAX_LINKS &&
           (modifiers[count] = modifier_of(&type)) != NULL) {
        count++;
    }
    if (named) {
        append_qualified(module, &type, text);
    } else {
        text_append(text, MAX_TEXT, "void");
    }
    while (count-- > 0) {
        bool on_the_copy = count == 0 && modifiers[0][0] == ' '; /* no part of a signature */
        text_append(text, MAX_TEXT, "%s", on_the_copy ? "" : modifiers[count]);
    }
}

static void append_parameters(struct module *module, Dwarf_Die *declaration, char *text) {
    const char *joint = "";
    Dwarf_Die child;
    text_append(text, MAX_TEXT, "(");
    for (int end = dwarf_child(declaration, &child); !end; end = dwarf_siblingof(&child, &child)) {
        if (dwarf_tag(&child) == DW_TAG_formal_parameter &&
            !dwarf_hasattr(&child, DW_AT_artificial)) {
            text_append(text, MAX_TEXT, "%s", joint);
            append_type(module, child, text);
            joint = ", ";
        }
    }
    text_append(text, MAX_TEXT, ")");
}

static int language_of(Dwarf_Die *die) {
    Dwarf_Die unit;
    return dwarf_diecu(die, &unit, NULL, NULL) ? dwarf_srclang(&unit) : -1;
}

/* gcc gives no linkage name to a C++ function that other units cannot see. */
static bool lacks_its_mangling(struct module *module, Dwarf_Die *function, Dwarf_Die *declaration) {
    int language = language_of(declaration);
    language = language < 0 ? language_of(function) : language; /* dwz's shared units have none */
    if (language != DW_LANG_C_plus_plus && language != DW_LANG_C_plus_plus_03 &&
        language != DW_LANG_C_plus_plus_11 && language != DW_LANG_C_plus_plus_14) {
        return false;
    }
    Dwarf_Die parent;
    return !dwarf_hasattr(declaration, DW_AT_external) || strchr(own_name(declaration), '<') ||
           (module_parent(module, declaration, &parent) && is_type(&parent));
}

struct module_names module_names_of(struct module *module, Dwarf_Die *function) {
    const char *symbol = linkage_name(function);
    enum mangling scheme = symbol ? demangle_scheme(symbol) : MANGLING_NONE;
    if (scheme != MANGLING_NONE) {
        return (struct module_names){.name = module_adopt(module, demangle_name(symbol)),
                                     .signature = module_adopt(module, demangle_signature(symbol)),
                                     .symbol = module_keep(module, symbol, demangle_stem(symbol)),
                                     .one_definition =
                                         scheme == MANGLING_CXX &&
                                         dwarf_hasattr_integrate(function, DW_AT_external)};
    }
    const char *name = string_of(function, DW_AT_name);
    Dwarf_Die declaration = declaration_of(*function);
    if (!name || !lacks_its_mangling(module, function, &declaration)) {
        name = name ? module_keep(module, name, strlen(name)) : "";
        return (struct module_names){name, name, symbol ? symbol : name, false};
    }
    char text[MAX_TEXT] = "";
    append_qualified(module, &declaration, text);
    name = module_keep(module, text, strlen(text));
    append_parameters(module, &declaration, text);
    return (struct module_names){name, module_keep(module, text, strlen(text)), "", false};
}

Dwarf_Die module_definition_of(struct module *module, Dwarf_Die *function) {
    Dwarf_Die declaration = declaration_of(*function);
    Dwarf_Die parent;
    bool made_up = !dwarf_hasattr_integrate(function, DW_AT_decl_line) &&
                   module_parent(module, &declaration, &parent) && is_type(&parent);
    return made_up ? parent : *function;
}
