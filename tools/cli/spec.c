#include "tools/cli/spec.h"

#include "common/text.h"
#include "tools/cli/number.h"

#include <stdlib.h>
#include <string.h>

#define NESTED_PREFIX "projection/regions/"

struct reader {
    const struct ini *ini;
    struct warps *warps;
    struct error *error;
};

/* The entries that together state one effect. Only `mode` is always there. */
struct clause {
    const struct ini_entry *mode;
    const struct ini_entry *argument;
    const struct ini_entry *chance;
    enum effect_kind kind; /* EFFECT_KINDS allows any */
};

static bool fail_on(const struct reader *reader, unsigned line) {
    return FAIL_AT(reader->error, "%s:%u", reader->ini->path, line);
}

static bool fail_on_value(const struct reader *reader, const struct ini_entry *entry) {
    text_append(reader->error->text, sizeof reader->error->text, "%s",
                number_comma_hint(entry->value));
    return fail_on(reader, entry->line);
}

static bool fail_on_key(const struct reader *reader, const struct ini_entry *entry,
                        const char *expected) {
    error_set(reader->error, STATUS_USAGE, "unknown key \"%.200s\"; expected %s", entry->key,
              expected);
    return fail_on(reader, entry->line);
}

static bool is(const char *text, const char *word) { return strcasecmp(text, word) == 0; }

static enum effect_kind kind_named(const char *name) {
    enum effect_kind kind = 0;
    while (kind < EFFECT_KINDS && !is(name, effect_kind_name(kind))) {
        kind++;
    }
    return kind;
}

/* Joins a mode and its argument into an effect as --warp spells it, or "" for no effect. Returns
 * NULL if there is an argument that the mode has no use for. */
static char *effect_text(const struct clause *clause) {
    static const struct {
        const char *mode;
        const char *alone;
        const char *before, *after; /* around the argument */
    } modes[] = {
        {"normal", "", NULL, NULL},
        {"none", "", NULL, NULL},
        {"mutually-exclusive", "no-contention", "limit:", ""},
        {"limit", "limit", "limit:", ""},
        {"fixed", "fixed", "fixed:", ""},
        {"speedup", "speedup", "", "x"},
    };
    const char *mode = clause->mode->value;
    const char *argument = clause->argument ? clause->argument->value : NULL;
    double amount;
    bool neutral = !argument || (number_decimal(argument, &amount) && amount == 1);
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        if (!is(mode, modes[i].mode)) {
            continue;
        }
        bool complete = !is(modes[i].alone, modes[i].mode);
        if (argument && modes[i].before && !(neutral && complete)) {
            return text_format("%s%s%s", modes[i].before, argument, modes[i].after);
        }
        return neutral ? must_have(strdup(modes[i].alone)) : NULL;
    }
    return neutral ? must_have(strdup(mode)) : NULL;
}

static bool parse_clause(const struct reader *reader, const struct clause *clause,
                         struct effect *effect) {
    char *text = effect_text(clause);
    if (!text) {
        error_set(reader->error, STATUS_USAGE,
                  "mode \"%.200s\" takes no argument but 1.0; the modes that do are speedup, "
                  "fixed, limit and mutually-exclusive",
                  clause->mode->value);
        return fail_on_value(reader, clause->argument);
    }
    *effect = (struct effect){.form = FORM_NONE};
    bool normal = *text == '\0' && *clause->mode->value != '\0';
    bool parsed = normal || effect_parse(text, effect, reader->error);
    bool joined = clause->argument && strcmp(text, clause->mode->value) != 0;
    free(text);
    return parsed || fail_on_value(reader, joined ? clause->argument : clause->mode);
}

static bool read_clause(const struct reader *reader, struct warp *warp,
                        const struct clause *clause) {
    struct effect effect;
    if (!parse_clause(reader, clause, &effect)) {
        return false;
    }
    if (clause->chance && strchr(clause->mode->value, '@')) {
        error_set(reader->error, STATUS_USAGE, "line %u already gives a probability; keep one",
                  clause->mode->line);
        return fail_on(reader, clause->chance->line);
    }
    if (clause->chance && !number_chance(clause->chance->value, &effect.chance)) {
        error_set(reader->error, STATUS_USAGE, "bad probability \"%.200s\"; expected %s",
                  clause->chance->value, NUMBER_CHANCE_FORMS);
        return fail_on_value(reader, clause->chance);
    }
    if (effect.form == FORM_NONE) {
        return true;
    }
    if (clause->kind != EFFECT_KINDS && clause->kind != effect_kind_of(&effect)) {
        error_set(reader->error, STATUS_USAGE, "\"%s\" belongs under %s, not %s",
                  clause->mode->value, effect_kind_name(effect_kind_of(&effect)),
                  effect_kind_name(clause->kind));
        return fail_on(reader, clause->mode->line);
    }
    return warp_add_effect(warp, &effect, reader->error) || fail_on(reader, clause->mode->line);
}

/* If `key` is `stem` and a number or nothing, returns that ending. */
static const char *numbered(const char *key, const char *stem) {
    return text_take(&key, stem) && key[strspn(key, "0123456789")] == '\0' ? key : NULL;
}

static const struct ini_entry *find_numbered(const struct ini_section *section, const char *stem,
                                             const char *number) {
    char *key = text_format("%s%s", stem, number);
    const struct ini_entry *entry = ini_find(section, key);
    free(key);
    return entry;
}

/* Reads `mode`, and checks that `arg`, `prob` and `frequency` have one. Each may be numbered. */
static bool read_mode_key(const struct reader *reader, struct warp *warp,
                          const struct ini_section *section, const struct ini_entry *entry,
                          enum effect_kind kind) {
    const char *number = numbered(entry->key, "mode");
    if (number) {
        const struct ini_entry *prob = find_numbered(section, "prob", number);
        const struct ini_entry *frequency = find_numbered(section, "frequency", number);
        if (prob && frequency) {
            error_set(reader->error, STATUS_USAGE, "prob and frequency mean the same; keep one");
            return fail_on(reader, frequency->line);
        }
        struct clause clause = {entry, find_numbered(section, "arg", number),
                                prob ? prob : frequency, kind};
        return read_clause(reader, warp, &clause);
    }
    static const char *const stems[] = {"arg", "prob", "frequency"};
    for (size_t i = 0; !number && i < COUNT_OF(stems); i++) {
        number = numbered(entry->key, stems[i]);
    }
    if (!number) {
        return fail_on_key(reader, entry,
                           kind == EFFECT_KINDS
                               ? "temporal, ordering, locality, resource, name, modeN or frequencyN"
                               : "mode, arg or prob");
    }
    if (!find_numbered(section, "mode", number)) {
        error_set(reader->error, STATUS_USAGE, "%s has no mode%s to apply to; add one", entry->key,
                  number);
        return fail_on(reader, entry->line);
    }
    return true;
}

static bool read_resource(const struct reader *reader, struct warp *warp,
                          const struct ini_entry *entry) {
    if (*entry->value == '\0' || (warp->resource && !is(warp->resource, entry->value))) {
        error_set(reader->error, STATUS_USAGE,
                  "expected one resource name for region \"%s\", such as resource = table",
                  warp->region);
        return fail_on(reader, entry->line);
    }
    free(warp->resource);
    warp->resource = must_have(strdup(entry->value));
    return true;
}

static bool read_region_key(const struct reader *reader, struct warp *warp,
                            const struct ini_section *section, const struct ini_entry *entry) {
    struct clause clause = {.mode = entry, .kind = kind_named(entry->key)};
    if (clause.kind != EFFECT_KINDS) {
        return read_clause(reader, warp, &clause);
    }
    if (is(entry->key, "resource") || is(entry->key, "resource_id")) {
        return read_resource(reader, warp, entry);
    }
    /* Our markers go by name, so region_id has nothing to say. */
    return is(entry->key, "name") || is(entry->key, "region_id") ||
           read_mode_key(reader, warp, section, entry, EFFECT_KINDS);
}

/* For [projection/regions/ID...], returns "ID...". */
static const char *nested_name(const struct ini_section *section) {
    const char *name = section->name;
    return text_take(&name, NESTED_PREFIX) ? name : NULL;
}

static struct warp *warp_of(const struct reader *reader, const struct ini_section *section) {
    const struct ini_entry *name = ini_find(section, "name");
    const char *heading = nested_name(section) ? nested_name(section) : section->name;
    char *origin = text_format("%s:%u", reader->ini->path, name ? name->line : section->line);
    struct warp *warp =
        warps_target(reader->warps, name ? name->value : heading, origin, reader->error);
    if (!warp) {
        error_prefix(reader->error, "%s", origin);
    }
    free(origin);
    return warp;
}

/* [projection/regions/ID/KIND] takes its region from [projection/regions/ID]. */
static bool read_nested_effect(const struct reader *reader, const struct ini_section *section) {
    const char *slash = strrchr(section->name, '/');
    size_t length = (size_t)(slash - section->name);
    enum effect_kind kind = kind_named(slash + 1);
    const struct ini_section *parent = NULL;
    for (size_t i = 0; i < reader->ini->count; i++) {
        const struct ini_section *other = &reader->ini->sections[i];
        if (strlen(other->name) == length && strncasecmp(other->name, section->name, length) == 0) {
            parent = other;
        }
    }
    if (kind == EFFECT_KINDS || !parent) {
        error_set(reader->error, STATUS_USAGE,
                  "bad section [%.200s]; expected [" NESTED_PREFIX "ID] with a name, and the same "
                  "heading with /temporal, /ordering or /locality added",
                  section->name);
        return fail_on(reader, section->line);
    }
    struct warp *warp = warp_of(reader, parent);
    bool read = warp != NULL;
    for (size_t i = 0; read && i < section->count; i++) {
        read = read_mode_key(reader, warp, section, &section->entries[i], kind);
    }
    return read;
}

static bool read_region_count(const struct reader *reader, const struct ini_section *section) {
    size_t regions = 0;
    for (size_t i = 0; i < reader->ini->count; i++) {
        const char *name = nested_name(&reader->ini->sections[i]);
        regions += name && !strchr(name, '/');
    }
    for (size_t i = 0; i < section->count; i++) {
        const struct ini_entry *entry = &section->entries[i];
        double stated;
        if (!is(entry->key, "num_regions")) {
            return fail_on_key(reader, entry, "num_regions");
        }
        if (!number_decimal(entry->value, &stated) || stated != (double)regions) {
            error_set(reader->error, STATUS_USAGE,
                      "num_regions is \"%.200s\"; expected %zu, the number of [" NESTED_PREFIX
                      "ID] sections",
                      entry->value, regions);
            return fail_on_value(reader, entry);
        }
    }
    return true;
}

static bool read_section(const struct reader *reader, const struct ini_section *section) {
    if (is(section->name, "projection") && ini_find(section, "num_regions")) {
        return read_region_count(reader, section);
    }
    const char *nested = nested_name(section);
    if (nested && strchr(nested, '/')) {
        return read_nested_effect(reader, section);
    }
    struct warp *warp = warp_of(reader, section);
    bool read = warp != NULL;
    for (size_t i = 0; read && i < section->count; i++) {
        read = read_region_key(reader, warp, section, &section->entries[i]);
    }
    return read;
}

bool spec_read(struct warps *warps, const struct ini *ini, struct error *error) {
    struct reader reader = {ini, warps, error};
    for (size_t i = 0; i < ini->count; i++) {
        if (!read_section(&reader, &ini->sections[i])) {
            return false;
        }
    }
    return true;
}

bool spec_load(struct warps *warps, const char *path, struct error *error) {
    struct ini ini;
    bool loaded = ini_load(&ini, path, error) && spec_read(warps, &ini, error);
    ini_free(&ini);
    return loaded;
}
