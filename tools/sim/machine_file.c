#include "tools/sim/machine_file.h"

#include "common/text.h"
#include "tools/cli/ini.h"
#include "tools/cli/number.h"
#include "tools/report/document.h"

#include <unistd.h>

enum { MOST_CYCLES = 100000, MOST_WAYS = 64, MOST_ENTRIES = 4096, MOST_PAGES = 1 << 16 };
enum { MOST_L1 = 1 << 20, MOST_L2 = 1 << 24, MOST_LLC = 1 << 30, MOST_BANDWIDTH = 10000000 };
enum form { WHOLE, POWER_OF_TWO, BYTES, FOURS, PROTOCOL };

static const char *const protocols[] = {
    [PROTOCOL_MESI] = "mesi", [PROTOCOL_MSI] = "msi", [PROTOCOL_MOESI] = "moesi"};

#define AT MACHINE_AT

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
    {"core", "rob", AT(rob), 0, MOST_ENTRIES, WHOLE},
    {"core", "width", AT(width), 1, 32, WHOLE},
    {"core", "load_queue", AT(load_queue), 1, MOST_ENTRIES, WHOLE},
    {"core", "store_queue", AT(store_queue), 1, MOST_ENTRIES, WHOLE},
    {"core", "misses", AT(misses), 1, MOST_ENTRIES, WHOLE},
    {"core", "misprediction", AT(misprediction), 0, MOST_CYCLES, WHOLE},
    {"core", "atomic", AT(atomic), 1, MOST_CYCLES, WHOLE},
    {"core", "forwarding", AT(forwarding), 0, MOST_CYCLES, WHOLE},
    {"core", "history", AT(history), 0, MACHINE_MOST_HISTORY, WHOLE},
    {"core", "fusion", AT(fusion), 0, 1, WHOLE},
    {"core", "move_elimination", AT(move_elimination), 0, 1, WHOLE},
    {"core", "memory_renaming", AT(memory_renaming), 0, 1, WHOLE},
    {"core", "atomic_overlap", AT(atomic_overlap), 0, 1, WHOLE},
    {"core", "float_add", AT(float_add), 0, MOST_CYCLES, WHOLE},
    {"core", "vector", AT(vector), 0, MOST_CYCLES, WHOLE},
    {"core", "root", AT(root), 0, MOST_CYCLES, WHOLE},
    {"core", "scaled_index", AT(scaled_index), 0, MOST_CYCLES, WHOLE},
    {"core", "call_interval", AT(call_interval), 0, MOST_CYCLES, WHOLE},
    {"core", "divide_interval", AT(divide_interval), 0, MOST_CYCLES, WHOLE},
    {"core", "root_interval", AT(root_interval), 0, MOST_CYCLES, WHOLE},
    {"core", "scheduler", AT(scheduler), 0, MOST_ENTRIES, WHOLE},
    {"core", "tenure", AT(tenure), 0, MOST_CYCLES, WHOLE},
    {"core", "atomic_tenure", AT(atomic_tenure), 0, MOST_CYCLES, WHOLE},
    {"ports", "alu", AT(ports[PORT_ALU]), 0, MACHINE_MOST_PORTS, WHOLE},
    {"ports", "shift", AT(ports[PORT_SHIFT]), 0, MACHINE_MOST_PORTS, WHOLE},
    {"ports", "multiply", AT(ports[PORT_MULTIPLY]), 0, MACHINE_MOST_PORTS, WHOLE},
    {"ports", "vector", AT(ports[PORT_VECTOR]), 0, MACHINE_MOST_PORTS, WHOLE},
    {"ports", "load", AT(ports[PORT_LOAD]), 0, MACHINE_MOST_PORTS, WHOLE},
    {"ports", "store", AT(ports[PORT_STORE]), 0, MACHINE_MOST_PORTS, WHOLE},
    {"tlb", "entries", AT(tlb.entries), 0, MOST_PAGES, FOURS},
    {"tlb", "second_entries", AT(tlb.second_entries), 0, MOST_PAGES, FOURS},
    {"tlb", "second_latency", AT(tlb.second_latency), 0, MOST_CYCLES, WHOLE},
    {"tlb", "walk", AT(tlb.walk), 0, MOST_CYCLES, WHOLE},
    {"tlb", "walk_interval", AT(tlb.walk_interval), 0, MOST_CYCLES, WHOLE},
    {"tlb", "walk_loads", AT(tlb.walk_loads), 0, 4, WHOLE},
    {"l1i", "size", AT(l1i.size), 32, MOST_L1, BYTES},
    {"l1i", "ways", AT(l1i.ways), 1, MOST_WAYS, WHOLE},
    {"l1d", "size", AT(l1d.size), 32, MOST_L1, BYTES},
    {"l1d", "ways", AT(l1d.ways), 1, MOST_WAYS, WHOLE},
    {"l1d", "latency", AT(l1d.latency), 0, MOST_CYCLES, WHOLE},
    {"l2", "size", AT(l2.size), 0, MOST_L2, BYTES},
    {"l2", "ways", AT(l2.ways), 1, MOST_WAYS, WHOLE},
    {"l2", "latency", AT(l2.latency), 1, MOST_CYCLES, WHOLE},
    {"l2", "prefetch", AT(prefetch), 0, 256, WHOLE},
    {"l2", "core_bandwidth", AT(bandwidths[LEVEL_L2]), 0, MOST_BANDWIDTH, WHOLE},
    {"llc", "size", AT(llc.size), 32, MOST_LLC, BYTES},
    {"llc", "ways", AT(llc.ways), 1, MOST_WAYS, WHOLE},
    {"llc", "latency", AT(llc.latency), 1, MOST_CYCLES, WHOLE},
    {"llc", "banks", AT(banks), 1, 1024, POWER_OF_TWO},
    {"llc", "bank_interval", AT(bank_interval), 0, MOST_CYCLES, WHOLE},
    {"llc", "remote_latency", AT(remote_latency), 0, MOST_CYCLES, WHOLE},
    {"llc", "protocol", AT(protocol), 0, 0, PROTOCOL},
    {"llc", "directory_only", AT(directory_only), 0, 1, WHOLE},
    {"llc", "core_bandwidth", AT(bandwidths[LEVEL_LLC]), 0, MOST_BANDWIDTH, WHOLE},
    {"dram", "latency", AT(dram_latency), 0, MOST_CYCLES, WHOLE},
    {"dram", "interval", AT(dram_interval), 0, MOST_CYCLES, WHOLE},
    {"dram", "controllers", AT(dram_controllers), 1, 1024, POWER_OF_TWO},
    {"dram", "core_bandwidth", AT(bandwidths[LEVEL_DRAM]), 0, MOST_BANDWIDTH, WHOLE},
    {"mesh", "hop_latency", AT(hop_latency), 0, MOST_CYCLES, WHOLE},
    {"mesh", "link_bytes", AT(link_bytes), 1, 256, WHOLE},
    {"mesh", "cores_per_tile", AT(cores_per_tile), 1, MACHINE_MOST_CORES, WHOLE},
};

static bool is_power_of_two(uint64_t value) { return value && !(value & (value - 1)); }

static const struct preset {
    const char *name;
    struct machine (*fixed)(unsigned cores);
    bool (*found)(unsigned cores, struct machine *machine, struct error *error);
} presets[] = {
    {"atom", machine_atom, NULL},         {"nehalem", machine_nehalem, NULL},
    {"partejas", machine_partejas, NULL}, {"graphite", machine_graphite, NULL},
    {"host", NULL, machine_host},         {MACHINE_HOST_IN_ORDER, NULL, machine_host_in_order},
};

static const struct preset *find_preset(const char *name) {
    for (const struct preset *preset = presets; preset < presets + COUNT_OF(presets); preset++) {
        if (strcasecmp(name, preset->name) == 0) {
            return preset;
        }
    }
    return NULL;
}

static bool load_preset(const char *name, unsigned cores, struct machine *machine,
                        struct error *error) {
    const struct preset *preset = must_have((void *)find_preset(name));
    if (preset->fixed) {
        *machine = preset->fixed(cores);
    }
    return preset->fixed || preset->found(cores, machine, error);
}

static bool set_protocol(const char *text, struct machine *machine, struct error *error) {
    for (machine->protocol = 0; machine->protocol < COUNT_OF(protocols); machine->protocol++) {
        if (strcasecmp(text, protocols[machine->protocol]) == 0) {
            return true;
        }
    }
    return FAIL(error, STATUS_USAGE, "bad [llc] protocol \"%s\"; expected msi, mesi or moesi",
                text);
}

static bool set(const struct key *key, const char *text, struct machine *machine,
                struct error *error) {
    if (key->form == PROTOCOL) {
        return set_protocol(text, machine, error);
    }
    uint64_t value;
    bool read = key->form == BYTES ? number_bytes(text, key->least, key->most, &value)
                                   : number_count(text, key->least, key->most, &value);
    if (!read || (key->form == POWER_OF_TWO && !is_power_of_two(value)) ||
        (key->form == FOURS && value % 4)) {
        static const char *const forms[] = {"a whole number", "a power of two",
                                            "a size in bytes, such as 32 KiB,", "a multiple of 4"};
        return FAIL(error, STATUS_USAGE, "bad [%s] %s \"%s\"; expected %s from %u to %u",
                    key->section, key->name, text, forms[key->form], key->least, key->most);
    }
    *(unsigned *)((char *)machine + key->offset) = (unsigned)value;
    return true;
}

static bool apply(const char *section, const struct ini_entry *entry, struct machine *machine,
                  struct error *error) {
    char known[512] = "";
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
           (*known ? FAIL(error, STATUS_USAGE, "[%s] has no key \"%s\"; its keys are %s%s", section,
                          entry->key, is_top ? "preset, " : "", known)
                   : FAIL(error, STATUS_USAGE,
                          "no section [%s]; expected machine, core, ports, tlb, l1i, l1d, l2, llc, "
                          "dram or mesh",
                          section));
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

static bool check_l2(const struct machine *machine, struct error *error) {
    if (!machine->l2.size) {
        return !machine->prefetch ||
               FAIL(error, STATUS_USAGE,
                    "[l2] prefetch needs an L2; give that a size, or prefetch = 0");
    }
    return check_geometry("l2", machine->l2, machine->line_size, error) &&
           ((machine->l1d.size <= machine->l2.size && machine->l2.size <= machine->llc.size) ||
            FAIL(error, STATUS_USAGE,
                 "[l2] size must be between those of [l1d] and [llc], as each includes the one "
                 "before; or 0 for none"));
}

static bool check_tlb(struct tlb_shape tlb, struct error *error) {
    return tlb.entries || !(tlb.second_entries || tlb.walk) ||
           FAIL(error, STATUS_USAGE,
                "[tlb] has no first level; give it entries, or second_entries = 0 and walk = 0");
}

static bool check(const struct machine *machine, struct error *error) {
    return check_l2(machine, error) && check_tlb(machine->tlb, error) &&
           check_geometry("l1i", machine->l1i, machine->line_size, error) &&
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
    if (preset && !find_preset(preset->value)) {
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
    if (find_preset(name)) {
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

void machine_write(const struct machine *machine, FILE *stream) {
    const char *section = "";
    for (const struct key *key = keys; key < keys + COUNT_OF(keys); key++) {
        if (strcmp(key->section, section) != 0) {
            fprintf(stream, "\n[%s]\n", section = key->section);
        }
        if (key->form == PROTOCOL) {
            fprintf(stream, "%s = %s\n", key->name, protocols[machine->protocol]);
        } else if (key->offset != AT(cores)) {
            fprintf(stream, "%s = %u\n", key->name, machine_figure(machine, key->offset));
        }
    }
}

json_t *machine_describe(const struct machine *machine, const char *name) {
    json_t *whole = must_have(json_pack("{so}", "name", document_string(name)));
    for (const struct key *key = keys; key < keys + COUNT_OF(keys); key++) {
        json_t *section =
            key->offset <= AT(line_size) ? whole : document_member(whole, key->section);
        json_object_set_new(section, key->name,
                            key->form == PROTOCOL
                                ? json_string(protocols[machine->protocol])
                                : json_integer(machine_figure(machine, key->offset)));
    }
    return whole;
}
