/* Keeps count of the regions that each thread is in. A marker that cannot be patched stays a NOP,
 * and the command sees that. */
#include "common/sampled_layout.h"
#include "runtime/sites.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>

static __thread __attribute__((tls_model("initial-exec"))) struct {
    int32_t depths[SAMPLED_MOST_REGIONS];
    int32_t latest;
    int32_t idle;
} own;

static int32_t offset_of(const int32_t *word) {
    return (int32_t)((const char *)word - (const char *)__builtin_thread_pointer());
}

/* By a hash of the name, which may be unloaded later. */
static int32_t *depth_of(const char *name) {
    static uint64_t keys[SAMPLED_MOST_REGIONS];
    uint64_t key = UINT64_C(0xcbf29ce484222325);
    for (; *name; name++) {
        key = (key ^ (uint8_t)*name) * UINT64_C(0x100000001b3);
    }
    for (size_t index = 0; index < SAMPLED_MOST_REGIONS; index++) {
        if (!keys[index] || keys[index] == key) {
            keys[index] = key;
            return &own.depths[index];
        }
    }
    return NULL;
}

/* Other threads may be running in the arena, so it stays executable while it is written. */
static void patch(const struct marker_note *note, int protection) {
    static struct tally *arena;
    static size_t used;
    bool begins = note->kind == MARKER_BEGIN;
    const int32_t *depth = begins || note->kind == MARKER_END ? depth_of(note->name) : NULL;
    if (depth && (!arena || used == SITES_ARENA_SIZE / sizeof *arena ||
                  !sites_in_reach((uintptr_t)arena, note->site))) {
        arena = sites_map_near(note->site);
        used = 0;
    }
    if (!depth || !arena ||
        !sites_protect((uintptr_t)arena, SITES_ARENA_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC)) {
        return;
    }
    struct tally *tally = &arena[used++];
    struct jump back = sites_jump((uintptr_t)&tally->jump, note->site + MARKER_SIZE);
    *tally = (struct tally){.depth = offset_of(depth),
                            .set = TALLY_SET,
                            .latest = offset_of(begins ? &own.latest : &own.idle),
                            .value = offset_of(depth),
                            .jump = back.opcode,
                            .distance = back.distance};
    memcpy(tally->count, begins ? TALLY_UP : TALLY_DOWN, sizeof tally->count);
    sites_protect((uintptr_t)arena, SITES_ARENA_SIZE, PROT_READ | PROT_EXEC);
    if (sites_protect(note->site, MARKER_SIZE, protection | PROT_WRITE)) {
        *(struct jump *)note->site = sites_jump(note->site, (uintptr_t)tally);
        sites_protect(note->site, MARKER_SIZE, protection);
    }
}

/* <warpsight.h> calls it from each module's constructor. */
__attribute__((visibility("default"))) void warp_module_loaded(void) {
    int saved = errno;
    sites_visit_new(patch);
    errno = saved;
}
