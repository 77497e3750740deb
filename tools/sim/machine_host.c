#include "tools/sim/machine_file.h"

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
bool machine_host(unsigned cores, struct machine *machine, struct error *error) {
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
