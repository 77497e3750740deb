#include "common/cache_folder.h"
#include "common/map.h"
#include "common/text.h"
#include "tools/cli/output.h"
#include "tools/sim/machine_file.h"
#include "tools/sim/probe.h"

#include <cpuid.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

/* Real caches hash their sets, and may have any number. The size is kept by adding ways. If the
 * processor does not tell the ways, they stay as they are. */
static bool fit(struct geometry *cache, long size, long ways, unsigned line_size) {
    enum { MOST_WAYS = 32 };
    ways = ways > 0 && ways <= MOST_WAYS ? ways : cache->ways;
    if (size < ways * line_size || size > 1 << 30) {
        return false;
    }
    long sets = 1;
    while (2 * sets * ways * line_size <= size) {
        sets *= 2;
    }
    cache->ways = (unsigned)(size / line_size / sets);
    cache->size = (unsigned)(cache->ways * sets * line_size);
    return true;
}

/* libc asks the processor, which works in virtual machines that list no caches in /sys. */
bool machine_host_in_order(unsigned cores, struct machine *machine, struct error *error) {
    *machine = machine_atom(cores);
    unsigned line = machine->line_size;
    bool known =
        fit(&machine->l1i, sysconf(_SC_LEVEL1_ICACHE_SIZE), sysconf(_SC_LEVEL1_ICACHE_ASSOC),
            line) &&
        fit(&machine->l1d, sysconf(_SC_LEVEL1_DCACHE_SIZE), sysconf(_SC_LEVEL1_DCACHE_ASSOC),
            line) &&
        (fit(&machine->llc, sysconf(_SC_LEVEL3_CACHE_SIZE), sysconf(_SC_LEVEL3_CACHE_ASSOC),
             line) ||
         fit(&machine->llc, sysconf(_SC_LEVEL2_CACHE_SIZE), sysconf(_SC_LEVEL2_CACHE_ASSOC), line));
    return known || FAIL(error, STATUS_USAGE,
                         "this processor does not tell its caches; use --machine atom, or a file");
}

/* One for each kind of processor, as a home directory may be shared; or null. */
static char *kept_path(void) {
    enum { FIRST_OF_NAME = 2, LAST_OF_NAME = 4 };
    /* A file from before the model had some figure would leave that out for good. */
    uint64_t key = map_combine(map_text_key(WARPSIGHT_VERSION), sizeof(struct machine));
    for (unsigned leaf = FIRST_OF_NAME; leaf <= LAST_OF_NAME; leaf++) {
        unsigned words[4] = {0};
        __get_cpuid(0x80000000 + leaf, &words[0], &words[1], &words[2], &words[3]);
        for (size_t word = 0; word < COUNT_OF(words); word++) {
            key = map_combine(key, words[word]);
        }
    }
    key = map_combine(key, (uint64_t)sysconf(_SC_LEVEL3_CACHE_SIZE));
    char *folder = cache_folder(&(struct error){0});
    char *path = folder ? text_format("%s/host-%016" PRIx64 ".ini", folder, key) : NULL;
    free(folder);
    return path;
}

bool machine_measure_host(unsigned cores, struct machine *machine, struct error *error) {
    enum { MOST_INTERVAL = 100000 };
    if (!machine_host_in_order(cores, machine, error)) {
        return false;
    }
    if (sysconf(_SC_LEVEL3_CACHE_SIZE) > 0) {
        fit(&machine->l2, sysconf(_SC_LEVEL2_CACHE_SIZE), sysconf(_SC_LEVEL2_CACHE_ASSOC),
            machine->line_size);
    }
    probe_core(machine);
    probe_memory(machine);
    probe_branches(machine);
    probe_sharing(machine);
    /* These are not measured, but are about so in processors of the last ten years. */
    machine->predictor_entries = 1 << 16;
    machine->dram_controllers = 4;
    machine->dram_interval =
        probe_round(2.0 * machine->megahertz * machine->line_size / machine->bandwidths[LEVEL_DRAM],
                    1, MOST_INTERVAL);
    char *path = kept_path();
    if (path) {
        struct output output;
        fputs("# This host, as `warpsight doctor` measures it.\n", output_open(&output, path));
        machine_write(machine, output.stream);
        output_close(&output, &(struct error){0});
    }
    free(path);
    return true;
}

bool machine_host(unsigned cores, struct machine *machine, struct error *error) {
    static bool loading; /* the file may have been edited to say preset = host */
    if (loading) {
        return FAIL(error, STATUS_USAGE, "the host's own file cannot have it as its preset");
    }
    char *path = kept_path();
    loading = true;
    bool kept = path && machine_load(path, cores, machine, &(struct error){0});
    loading = false;
    free(path);
    return kept || machine_measure_host(cores, machine, error);
}
