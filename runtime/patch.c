#include "runtime/patch.h"

#include "runtime/directory.h"
#include "runtime/markers.h"
#include "runtime/sites.h"

#include <sys/mman.h>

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
    _Alignas(32) struct trampoline trampolines[SITES_ARENA_SIZE / sizeof(struct trampoline) - 1];
};

static struct arena *arenas;

static struct arena *map_arena_near(uintptr_t site) {
    struct arena *arena = sites_map_near(site);
    if (arena) {
        arena->entry = markers_entry;
        arena->next = arenas;
        arenas = arena;
    }
    return arena;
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
        .back = sites_jump((uintptr_t)&place->back, resume)};
}

static struct trampoline *find_trampoline(uintptr_t site, uintptr_t resume, uint32_t code) {
    const size_t capacity = sizeof arenas->trampolines / sizeof *arenas->trampolines;
    struct arena *roomy = NULL;
    for (struct arena *arena = arenas; arena; arena = arena->next) {
        if (!sites_in_reach((uintptr_t)arena, site)) {
            continue;
        }
        /* A library that is loaded again and again usually lands in the same place. */
        for (struct trampoline *old = arena->trampolines; old < arena->trampolines + arena->used;
             old++) {
            if (old->code == code &&
                old->back.distance == sites_jump((uintptr_t)&old->back, resume).distance) {
                return old;
            }
        }
        roomy = arena->used < capacity ? arena : roomy;
    }
    if ((!roomy && !(roomy = map_arena_near(site))) ||
        !sites_protect((uintptr_t)roomy, SITES_ARENA_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC)) {
        return NULL;
    }
    struct trampoline *trampoline = &roomy->trampolines[roomy->used++];
    *trampoline = trampoline_at(roomy, trampoline, resume, code);
    sites_protect((uintptr_t)roomy, SITES_ARENA_SIZE, PROT_READ | PROT_EXEC);
    return trampoline;
}

static void patch(uintptr_t site, size_t size, int protection, uint32_t code) {
    struct trampoline *trampoline = find_trampoline(site, site + size, code);
    if (!trampoline || !sites_protect(site, MARKER_SIZE, protection | PROT_WRITE)) {
        engine_fault(FAULT_PATCHING);
        return;
    }
    *(struct jump *)site = sites_jump(site, (uintptr_t)trampoline);
    sites_protect(site, MARKER_SIZE, protection);
}

void patch_function(uintptr_t site, size_t size, uint32_t code) {
    patch(site, size, PROT_READ | PROT_EXEC, code);
}

static void patch_marker(const struct marker_note *note, int protection) {
    uint32_t code = 0;
    if (directory_add(note, &code)) {
        patch(note->site, MARKER_SIZE, protection, code);
    }
}

bool patch_loaded_modules(void) { return sites_visit_new(patch_marker); }
