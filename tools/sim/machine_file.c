#include "tools/sim/machine_file.h"

#include "common/text.h"
#include "tools/cli/ini.h"
#include "tools/cli/number.h"
#include "tools/report/document.h"

#include <unistd.h>

enum { MOST_CYCLES = 100000, MOST_WAYS = 64, MOST_L1 = 1 << 20, MOST_LLC = 1 << 30 };
enum form { WHOLE, POWER_OF_TWO, BYTES };

#define AT(member) offsetof(struct machine, member)

static const struct key {
    const char *section;
    const char *name;
    size_t offset;
    unsigned least;
    unsigned most;
    enum form form;
} keys[] = {
    {"machine", "cores", AT(cores), 1, MACHINE_MOST_CORES, WHOLE},
    {"machine", "megahertz", AT(megahertz), 1, 100000, WHOLE},
    {"machine", "line_size", AT(line_size), 32, 256, POWER_OF_TWO},
    {"core", "predictor_entries", AT(predictor_entries), 1, 1 << 20, POWER_OF_TWO},
    {"core", "multiply", AT(latencies[OP_MULTIPLY]), 1, MOST_CYCLES, WHOLE},
    {"core", "float", AT(latencies[OP_FLOAT]), 1, MOST_CYCLES, WHOLE},
    {"core", "divide", AT(latencies[OP_DIVIDE]), 1, MOST_CYCLES, WHOLE},
    {"core", "pause", AT(latencies[OP_PAUSE]), 1, MOST_CYCLES, WHOLE},
    {"core", "clock", AT(latencies[OP_CLOCK]), 1, MOST_CYCLES, WHOLE},
    {"core", "system", AT(latencies[OP_SYSTEM]), 1, MOST_CYCLES, WHOLE},
    {"l1i", "size", AT(l1i.size), 32, MOST_L1, BYTES},
    {"l1i", "ways", AT(l1i.ways), 1, MOST_WAYS, WHOLE},
    {"l1d", "size", AT(l1d.size), 32, MOST_L1, BYTES},
    {"l1d", "ways", AT(l1d.ways), 1, MOST_WAYS, WHOLE},
    {"l1d", "latency", AT(l1d.latency), 0, MOST_CYCLES, WHOLE},
    {"llc", "size", AT(llc.size), 32, MOST_LLC, BYTES},
    {"llc", "ways", AT(llc.ways), 1, MOST_WAYS, WHOLE},
    {"llc", "latency", AT(llc.latency), 1, MOST_CYCLES, WHOLE},
    {"llc", "banks", AT(banks), 1, 1024, POWER_OF_TWO},
    {"llc", "bank_interval", AT(bank_interval), 0, MOST_CYCLES, WHOLE},
    {"llc", "remote_latency", AT(remote_latency), 0, MOST_CYCLES, WHOLE},
    {"dram", "latency", AT(dram_latency), 0, MOST_CYCLES, WHOLE},
    {"dram", "interval", AT(dram_interval), 0, MOST_CYCLES, WHOLE},
};

static bool is_power_of_two(uint64_t value) { return value && !(value & (value - 1)); }

static bool is_preset(const char *name) {
    return !strcasecmp(name, "atom") || !strcasecmp(name, "host");
}

static bool load_preset(const char *name, unsigned cores, struct machine *machine,
                        struct error *error) {
    *machine = machine_atom(cores);
    return strcasecmp(name, "host") != 0 || machine_host(cores, machine, error);
}

static bool set(const struct key *key, const char *text, struct machine *machine,
                struct error *error) {
    uint64_t value;
    bool read = key->form == BYTES ? number_bytes(text, key->least, key->most, &value)
                                   : number_count(text, key->least, key->most, &value);
    if (!read || (key->form == POWER_OF_TWO && !is_power_of_two(value))) {
        static const char *const forms[] = {"a whole number", "a power of two",
                                            "a size in bytes, such as 32 KiB,"};
        return FAIL(error, STATUS_USAGE, "bad [%s] %s \"%s\"; expected %s from %u to %u",
                    key->section, key->name, text, forms[key->form], key->least, key->most);
    }
    *(unsigned *)((char *)machine + key->offset) = (unsigned)value;
    return true;
}

static bool apply(const char *section, const struct ini_entry *entry, struct machine *machine,
                  struct error *error) {
    char known[256] = "";
    for (const struct key *key = keys; key < keys + COUNT_OF(keys); key++) {
        if (strcasecmp(key->section, section) == 0) {
            if (strcasecmp(key->name, entry->key) == 0) {
                return set(key, entry->value, machine, error);
            }
            text_append(known, sizeof known, "%s%s", *known ? ", " : "", key->name);
        }
    }
    bool is_top = strcasecmp(section, "machine") == 0;
    return (is_top && strcasecmp(entry->key, "preset") == 0) ||
           (*known
                ? FAIL(error, STATUS_USAGE, "[%s] has no key \"%s\"; its keys are %s%s", section,
                       entry->key, is_top ? "preset, " : "", known)
                : FAIL(error, STATUS_USAGE,
                       "no section [%s]; expected machine, core, l1i, l1d, llc or dram", section));
}

static bool check_geometry(const char *section, struct geometry cache, unsigned line_size,
                           struct error *error) {
    unsigned set_size = cache.ways * line_size;
    return (cache.size % set_size == 0 && is_power_of_two(cache.size / set_size)) ||
           FAIL(error, STATUS_USAGE,
                "[%s] size of %u bytes in %u ways of %u-byte lines makes %g sets; that must be a "
                "power of two",
                section, cache.size, cache.ways, line_size, (double)cache.size / set_size);
}

static bool check(const struct machine *machine, struct error *error) {
    return check_geometry("l1i", machine->l1i, machine->line_size, error) &&
           check_geometry("l1d", machine->l1d, machine->line_size, error) &&
           check_geometry("llc", machine->llc, machine->line_size, error) &&
           (machine->llc.size >= machine->l1d.size ||
            FAIL(error, STATUS_USAGE,
                 "[llc] size is less than that of [l1d], which it must include"));
}

static bool read_preset(const struct ini *ini, unsigned cores, struct machine *machine,
                        struct error *error) {
    const struct ini_entry *preset = NULL;
    for (size_t index = 0; index < ini->count && !preset; index++) {
        preset = strcasecmp(ini->sections[index].name, "machine") == 0
                     ? ini_find(&ini->sections[index], "preset")
                     : NULL;
    }
    if (preset && !is_preset(preset->value)) {
        return FAIL(error, STATUS_USAGE,
                    "%s:%u: bad [machine] preset \"%s\"; expected " MACHINE_PRESETS, ini->path,
                    preset->line, preset->value);
    }
    return load_preset(preset ? preset->value : "atom", cores, machine, error);
}

static bool read_ini(const struct ini *ini, unsigned cores, struct machine *machine,
                     struct error *error) {
    if (!ini->count) {
        return FAIL(error, STATUS_USAGE,
                    "%s describes no machine; it needs a section such as [machine]", ini->path);
    }
    if (!read_preset(ini, cores, machine, error)) {
        return false;
    }
    for (const struct ini_section *section = ini->sections; section < ini->sections + ini->count;
         section++) {
        for (size_t index = 0; index < section->count; index++) {
            if (!apply(section->name, &section->entries[index], machine, error)) {
                return FAIL_AT(error, "%s:%u", ini->path, section->entries[index].line);
            }
        }
    }
    return check(machine, error) || FAIL_AT(error, "%s", ini->path);
}

bool machine_load(const char *name, unsigned cores, struct machine *machine, struct error *error) {
    if (is_preset(name)) {
        return load_preset(name, cores, machine, error);
    }
    if (!strpbrk(name, "/.") && access(name, F_OK) != 0) {
        return FAIL(error, STATUS_USAGE, "no machine \"%s\"; name a file, or " MACHINE_PRESETS,
                    name);
    }
    struct ini ini;
    bool loaded = ini_load(&ini, name, error) && read_ini(&ini, cores, machine, error);
    ini_free(&ini);
    return loaded;
}

json_t *machine_describe(const struct machine *machine, const char *name) {
    json_t *whole = must_have(json_pack("{so}", "name", document_string(name)));
    for (const struct key *key = keys; key < keys + COUNT_OF(keys); key++) {
        json_t *section =
            key->offset <= AT(line_size) ? whole : document_member(whole, key->section);
        json_object_set_new(section, key->name,
                            json_integer(*(const unsigned *)((const char *)machine + key->offset)));
    }
    return whole;
}
