#include "runtime/sites.h"

#include "runtime/sys.h"

#include <link.h>
#include <sys/mman.h>

#define JUMP_REACH (((intptr_t)1 << 31) - 2 * (intptr_t)SITES_ARENA_SIZE)

bool sites_protect(uintptr_t address, size_t size, int protection) {
    uintptr_t start = address & ~(uintptr_t)(SYS_PAGE_SIZE - 1);
    return SYS_CALL(SYS_mprotect, start, address + size - start, protection) == 0;
}

bool sites_in_reach(uintptr_t arena, uintptr_t site) {
    intptr_t distance = (intptr_t)(arena - site);
    return distance > -JUMP_REACH && distance < JUMP_REACH;
}

/* Looks below the code first: above an executable lies the heap, which needs room to grow. */
void *sites_map_near(uintptr_t site) {
    for (int direction = -1; direction <= 1; direction += 2) {
        for (intptr_t step = SITES_ARENA_SIZE; step < JUMP_REACH;
             step += SITES_ARENA_SIZE + step / 8) {
            uintptr_t hint =
                (site + (uintptr_t)(direction * step)) & ~(uintptr_t)(SITES_ARENA_SIZE - 1);
            long address = SYS_CALL(SYS_mmap, hint, SITES_ARENA_SIZE, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1);
            if (address > 0 && sites_in_reach((uintptr_t)address, site)) {
                return (void *)address;
            }
            if (address >= 0) {
                SYS_CALL(SYS_munmap, address, SITES_ARENA_SIZE);
            }
        }
    }
    return NULL;
}

/* The protection of the code at `site`; zero if the linker discarded that code. */
static int code_protection(const struct dl_phdr_info *module, uintptr_t site) {
    for (const Elf64_Phdr *segment = module->dlpi_phdr;
         segment < module->dlpi_phdr + module->dlpi_phnum; segment++) {
        uintptr_t start = module->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) && site >= start &&
            site + MARKER_SIZE <= start + segment->p_memsz) {
            return PROT_READ | PROT_EXEC | (segment->p_flags & PF_W ? PROT_WRITE : 0);
        }
    }
    return 0;
}

struct scan {
    void (*visit)(const struct marker_note *note, int protection);
    unsigned long long loads_before;
    unsigned long long loads;
};

static int scan_module(struct dl_phdr_info *module, size_t size, void *context) {
    (void)size;
    struct scan *scan = context;
    scan->loads = module->dlpi_adds;
    if (scan->loads == scan->loads_before) {
        return 1;
    }
    for (const Elf64_Phdr *segment = module->dlpi_phdr;
         segment < module->dlpi_phdr + module->dlpi_phnum; segment++) {
        if (segment->p_type != PT_NOTE || segment->p_align > 4) {
            continue;
        }
        const void *notes = (const void *)(module->dlpi_addr + segment->p_vaddr);
        struct marker_note note;
        for (size_t offset = 0; marker_note_next(notes, segment->p_memsz, &offset, &note);) {
            int protection = code_protection(module, note.site);
            if (protection &&
                __builtin_memcmp((const void *)note.site, MARKER_NOP, MARKER_SIZE) == 0) {
                scan->visit(&note, protection);
            }
        }
    }
    return 0;
}

bool sites_visit_new(void (*visit)(const struct marker_note *note, int protection)) {
    /* Every source file with the header calls in, and all but the first find nothing new. */
    static unsigned long long loads_seen;
    struct scan scan = {.visit = visit, .loads_before = loads_seen};
    dl_iterate_phdr(scan_module, &scan);
    loads_seen = scan.loads;
    return loads_seen != scan.loads_before;
}
