#include "runtime/directory.h"

#include "runtime/markers.h"

static uint32_t listed(const _Atomic uint32_t *count, uint32_t most) {
    uint32_t value = atomic_load(count);
    return value < most ? value : most;
}

static ratio_t or_one(ratio_t scale) { return scale ? scale : RATIO_ONE; }

bool directory_load(void) {
    const struct session *session = engine.session;
    uint32_t count = listed(&session->region_count, SESSION_MAX_REGIONS);
    bool warped = false;
    for (uint32_t index = 0; index < count; index++) {
        struct region *region = &engine.regions[index];
        region->effects = session->regions[index].effects;
        region->effects.gate %= SESSION_MAX_REGIONS;
        region->coherence_scale = or_one(session->regions[index].coherence_scale);
        warped |= effects_any(&region->effects);
    }
    engine.regions[REGION_OUTSIDE].coherence_scale = or_one(engine.config.outside_scale);
    engine.regions[REGION_SCRATCH].coherence_scale = RATIO_ONE;
    return warped;
}

static int find_region(const char *name) {
    struct session *session = engine.session;
    uint32_t count = listed(&session->region_count, SESSION_MAX_REGIONS);
    size_t size = sys_length(name) + 1;
    if (size > SESSION_NAME_SIZE) {
        engine_fault(FAULT_NAME);
        return -1;
    }
    for (uint32_t index = 0; index < count; index++) {
        if (__builtin_memcmp(session->regions[index].name, name, size) == 0) {
            /* Another process may have listed it. */
            engine.regions[index].coherence_scale = or_one(engine.regions[index].coherence_scale);
            return (int)index;
        }
    }
    if (count == SESSION_MAX_REGIONS) {
        engine_fault(FAULT_REGIONS);
        return -1;
    }
    __builtin_memcpy(session->regions[count].name, name, size);
    engine.regions[count].coherence_scale = RATIO_ONE;
    atomic_store(&session->region_count, count + 1);
    return (int)count;
}

/* Inlined copies of one marker share a site. */
static int find_site(const struct marker_note *note, uint32_t region) {
    struct session *session = engine.session;
    uint32_t count = listed(&session->site_count, SESSION_MAX_SITES);
    size_t size = sys_length(note->file) + 1;
    size_t skipped = size > SESSION_FILE_SIZE ? size - SESSION_FILE_SIZE : 0;
    for (uint32_t index = 0; index < count; index++) {
        const struct session_site *site = &session->sites[index];
        if (site->line == note->line && site->region == region && site->kind == note->kind &&
            __builtin_memcmp(site->file, note->file + skipped, size - skipped) == 0) {
            return (int)index;
        }
    }
    if (count == SESSION_MAX_SITES) {
        engine_fault(FAULT_REGIONS);
        return -1;
    }
    struct session_site *site = &session->sites[count];
    site->region = region;
    site->kind = note->kind;
    site->line = note->line;
    __builtin_memcpy(site->file, note->file + skipped, size - skipped);
    atomic_store(&session->site_count, count + 1);
    return (int)count;
}

bool directory_add(const struct marker_note *note, uint32_t *code) {
    engine_latch();
    int region = find_region(note->name);
    int site = region < 0 ? -1 : find_site(note, (uint32_t)region);
    engine_unlatch();
    if (site < 0) {
        return false;
    }
    engine.session->regions[region].marker_kinds |= 1U << note->kind;
    *code = markers_code((uint32_t)site, (uint32_t)region, note->kind);
    return true;
}

int directory_list(const char *name, uint32_t marker_kinds) {
    engine_latch();
    int region = find_region(name);
    if (region >= 0) {
        engine.session->regions[region].marker_kinds |= marker_kinds;
    }
    engine_unlatch();
    return region;
}
