#include "runtime/patch.h"

#include "runtime/directory.h"
#include "runtime/markers.h"

#include <link.h>
#include <sys/mman.h>

enum { ARENA_SIZE = 1 << 16, NOP_SIZE = 5 };
#define JUMP_REACH (((intptr_t)1 << 31) - 2 * (intptr_t)ARENA_SIZE)

struct jump {
    uint8_t opcode;
    int32_t distance;
} __attribute__((packed));

struct trampoline {
    uint8_t skip_red_zone[5]; /* lea -128(%rsp), %rsp */
    uint8_t push;
    uint32_t code;
    uint8_t call[2]; /* call *entry(%rip) */
    int32_t entry_distance;
    uint8_t restore_stack[7]; /* add $136, %rsp, which clears the zero flag */
    struct jump back;
    uint8_t padding[4];
} __attribute__((packed));

/* Trampolines within a jump's reach of some code. Other threads may be running in an arena, so it
 * stays executable while it is written. */
struct arena {
    void (*entry)(void);
    struct arena *next;
    size_t used;
    _Alignas(32) struct trampoline trampolines[ARENA_SIZE / sizeof(struct trampoline) - 1];
};

static struct arena *arenas;

static bool protect(uintptr_t address, size_t size, int protection) {
    uintptr_t start = address & ~(uintptr_t)(SYS_PAGE_SIZE - 1);
    return SYS_CALL(SYS_mprotect, start, address + size - start, protection) == 0;
}

static bool in_reach(uintptr_t a, uintptr_t b) {
    intptr_t distance = (intptr_t)(a - b);
    return distance > -JUMP_REACH && distance < JUMP_REACH;
}

/* Looks below the code first: above an executable lies the heap, which needs room to grow. */
static struct arena *map_arena_near(uintptr_t site) {
    for (int direction = -1; direction <= 1; direction += 2) {
        for (intptr_t step = ARENA_SIZE; step < JUMP_REACH; step += ARENA_SIZE + step / 8) {
            uintptr_t hint = (site + (uintptr_t)(direction * step)) & ~(uintptr_t)(ARENA_SIZE - 1);
            long address = SYS_CALL(SYS_mmap, hint, ARENA_SIZE, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1);
            if (address > 0 && in_reach((uintptr_t)address, site)) {
                struct arena *arena = (struct arena *)address;
                arena->entry = markers_entry;
                arena->next = arenas;
                return arenas = arena;
            }
            if (address >= 0) {
                SYS_CALL(SYS_munmap, address, ARENA_SIZE);
            }
        }
    }
    return NULL;
}

static struct jump jump_between(uintptr_t from, uintptr_t to) {
    return (struct jump){.opcode = 0xe9, .distance = (int32_t)(to - (from + sizeof(struct jump)))};
}

static struct trampoline trampoline_at(const struct arena *arena, const struct trampoline *place,
                                       uintptr_t resume, uint32_t code) {
    return (struct trampoline){
        .skip_red_zone = {0x48, 0x8d, 0x64, 0x24, 0x80},
        .push = 0x68,
        .code = code,
        .call = {0xff, 0x15},
        .entry_distance = (int32_t)((uintptr_t)&arena->entry - (uintptr_t)place->restore_stack),
        .restore_stack = {0x48, 0x81, 0xc4, 0x88, 0x00, 0x00, 0x00},
        .back = jump_between((uintptr_t)&place->back, resume)};
}

static struct trampoline *find_trampoline(uintptr_t site, uintptr_t resume, uint32_t code) {
    const size_t capacity = sizeof arenas->trampolines / sizeof *arenas->trampolines;
    struct arena *roomy = NULL;
    for (struct arena *arena = arenas; arena; arena = arena->next) {
        if (!in_reach((uintptr_t)arena, site)) {
            continue;
        }
        /* A library that is loaded again and again usually lands in the same place. */
        for (struct trampoline *old = arena->trampolines; old < arena->trampolines + arena->used;
             old++) {
            if (old->code == code &&
                old->back.distance == jump_between((uintptr_t)&old->back, resume).distance) {
                return old;
            }
        }
        roomy = arena->used < capacity ? arena : roomy;
    }
    if ((!roomy && !(roomy = map_arena_near(site))) ||
        !protect((uintptr_t)roomy, ARENA_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC)) {
        return NULL;
    }
    struct trampoline *trampoline = &roomy->trampolines[roomy->used++];
    *trampoline = trampoline_at(roomy, trampoline, resume, code);
    protect((uintptr_t)roomy, ARENA_SIZE, PROT_READ | PROT_EXEC);
    return trampoline;
}

/* The protection of the code at `site`; zero if the linker discarded that code. */
static int code_protection(const struct dl_phdr_info *module, uintptr_t site) {
    for (const Elf64_Phdr *segment = module->dlpi_phdr;
         segment < module->dlpi_phdr + module->dlpi_phnum; segment++) {
        uintptr_t start = module->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) && site >= start &&
            site + NOP_SIZE <= start + segment->p_memsz) {
            return PROT_READ | PROT_EXEC | (segment->p_flags & PF_W ? PROT_WRITE : 0);
        }
    }
    return 0;
}

static void patch(uintptr_t site, size_t size, int protection, uint32_t code) {
    struct trampoline *trampoline = find_trampoline(site, site + size, code);
    if (!trampoline || !protect(site, NOP_SIZE, protection | PROT_WRITE)) {
        engine_fault(FAULT_PATCHING);
        return;
    }
    *(struct jump *)site = jump_between(site, (uintptr_t)trampoline);
    protect(site, NOP_SIZE, protection);
}

void patch_function(uintptr_t site, size_t size, uint32_t code) {
    patch(site, size, PROT_READ | PROT_EXEC, code);
}

static void patch_marker(const struct dl_phdr_info *module, const struct marker_note *note) {
    static const uint8_t nop[NOP_SIZE] = {0x0f, 0x1f, 0x44, 0x00, 0x00};
    int protection = code_protection(module, note->site);
    uint32_t code = 0;
    if (protection && __builtin_memcmp((const void *)note->site, nop, NOP_SIZE) == 0 &&
        directory_add(note, &code)) {
        patch(note->site, NOP_SIZE, protection, code);
    }
}

struct scan {
    unsigned long long loads_before;
    unsigned long long loads;
};

static int patch_module(struct dl_phdr_info *module, size_t size, void *context) {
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
            patch_marker(module, &note);
        }
    }
    return 0;
}

bool patch_loaded_modules(void) {
    /* Every source file with the header calls in, and all but the first find nothing new. */
    static unsigned long long loads_seen;
    struct scan scan = {.loads_before = loads_seen};
    dl_iterate_phdr(patch_module, &scan);
    loads_seen = scan.loads;
    return loads_seen != scan.loads_before;
}
