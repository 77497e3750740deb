#include "common/text.h"
#include "tools/cli/number.h"
#include "tools/sim/machine_file.h"

#include <stdio.h>
#include <string.h>

#define CACHES "/sys/devices/system/cpu/cpu0/cache"

static const char *read_fact(unsigned index, const char *name, char text[64]) {
    char path[96];
    snprintf(path, sizeof path, CACHES "/index%u/%s", index, name);
    FILE *file = fopen(path, "re");
    if (!file || !fgets(text, 64, file)) {
        *text = '\0';
    }
    if (file) {
        fclose(file);
    }
    return text_trim(text);
}

/* Real caches hash their sets, and may have any number. The size is kept by adding ways. */
static void fit(struct geometry *cache, uint64_t size, uint64_t ways, unsigned line_size) {
    uint64_t sets = 1;
    while (2 * sets * ways * line_size <= size) {
        sets *= 2;
    }
    cache->ways = (unsigned)(size / line_size / sets);
    cache->size = (unsigned)(cache->ways * sets * line_size);
}

bool machine_host(unsigned cores, struct machine *machine, struct error *error) {
    *machine = machine_atom(cores);
    uint64_t last_level = 0;
    char text[64];
    for (unsigned index = 0; *read_fact(index, "level", text); index++) {
        uint64_t level;
        uint64_t size;
        uint64_t ways;
        if (!number_count(text, 1, 9, &level) ||
            !number_bytes(read_fact(index, "size", text), 4096, 1 << 30, &size) ||
            !number_count(read_fact(index, "ways_of_associativity", text), 1, 32, &ways)) {
            continue;
        }
        bool for_code = strcmp(read_fact(index, "type", text), "Instruction") == 0;
        if (level == 1 || level > last_level) {
            fit(level > 1  ? &machine->llc
                : for_code ? &machine->l1i
                           : &machine->l1d,
                size, ways, machine->line_size);
        }
        last_level = level > last_level ? level : last_level;
    }
    return last_level > 1 || FAIL(error, STATUS_USAGE,
                                  "this host does not list its caches in " CACHES
                                  "; use the machine atom, or a file");
}
