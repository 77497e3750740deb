#include "tools/analysis/space.h"

#include "common/map.h"
#include "tools/analysis/module_symbols.h"
#include "tools/analysis/space_private.h"
#include "tools/analysis/unwind.h"

#include <stdlib.h>
#include <string.h>

static struct space *join(struct space_family *family, pid_t pid) {
    struct space *space = must_allocate(1, sizeof *space);
    family->members++;
    space->family = family;
    space->lineage = family->lineages++;
    space->maps = (struct space_maps){.shelf = &family->shelf, .pid = pid, .thread = pid};
    return space;
}

struct space *space_of_process(pid_t pid) {
    static const char unknown[] = "[unknown]";
    struct space *space = join(must_allocate(1, sizeof(struct space_family)), pid);
    space->family->unknown.function = (struct function){.origin = ORIGIN_PROGRAM,
                                                        .name = unknown,
                                                        .signature = unknown,
                                                        .symbol = "",
                                                        .spelling = unknown,
                                                        .module = "",
                                                        .file = ""};
    return space;
}

struct space *space_of_relative(struct space *relative, pid_t pid) {
    return join(relative->family, pid);
}

struct space *space_of_fork(struct space *parent, pid_t pid) {
    struct space *space = join(parent->family, pid);
    space->lineage = parent->lineage;
    space_maps_inherit(&space->maps, &parent->maps);
    return space;
}

struct space *space_of_files(const char *const *paths, size_t count) {
    struct space *space = space_of_process(0);
    for (size_t i = 0; i < count; i++) {
        space_maps_add_file(&space->maps, paths[i], i == 0);
    }
    return space;
}

struct space *space_of_copies(struct space *relative, const char *maps, const char *executable,
                              const char *folder) {
    struct space *space = relative ? space_of_relative(relative, 0) : space_of_process(0);
    space_maps_add_copies(&space->maps, maps, executable, folder);
    return space;
}

void space_free(struct space *space) {
    if (!space) {
        return;
    }
    if (space->unwinder) {
        unwind_free(space->unwinder);
    }
    space_maps_free(&space->maps);
    if (--space->family->members == 0) {
        space_map_clear(&space->family->places, free);
        space_shelf_free(&space->family->shelf);
        free(space->family);
    }
    free(space);
}

bool space_refresh(struct space *space) { return space_maps_refresh(&space->maps); }

unsigned space_generation(const struct space *space) { return space->maps.generation; }

uint64_t space_lineage(const struct space *space) { return space->lineage; }

uint64_t space_fingerprint(const struct space *space) {
    uint64_t sum = 0;
    for (size_t i = 0; i < space->maps.module_count; i++) {
        const struct space_module *own = &space->maps.modules[i];
        sum += map_combine((uintptr_t)own->module + own->loaded, 0);
    }
    return sum;
}

const struct function *space_publish(struct space *space, struct routine *routine) {
    if (!routine->published) {
        routine->published = true;
        routine->function.id = space->family->function_count++;
        space_spell(space, routine);
    }
    return &routine->function;
}

static const struct place *place_of(struct space *space, const struct frame *frames, size_t count) {
    uint64_t key[MODULE_MAX_FRAMES][3]; /* a frame itself has padding */
    for (size_t i = 0; i < count; i++) {
        key[i][0] = (uintptr_t)space_publish(space, space_routine(frames[i].function));
        key[i][1] = *frames[i].file ? (uintptr_t)frames[i].file : 0;
        key[i][2] = frames[i].line;
    }
    struct space_item *item = space_map_put(&space->family->places, key, count * sizeof *key);
    if (!item->value) {
        struct place *place = item->value =
            must_allocate(1, sizeof *place + count * sizeof *frames);
        place->id = (uint32_t)space->family->places.count - 1;
        place->count = (uint32_t)count;
        memcpy(place->frames, frames, count * sizeof *frames);
    }
    return item->value;
}

const struct place *space_place_at(struct space *space, uint64_t address) {
    const struct space_mapping *mapping = space_maps_find(&space->maps, address);
    if (!mapping) {
        if (!space->family->unknown_place) {
            space->family->unknown_place =
                place_of(space, &(struct frame){&space->family->unknown.function, "", 0}, 1);
        }
        return space->family->unknown_place;
    }
    address -= mapping->bias;
    struct space_item *item = space_map_put(&mapping->module->places, &address, sizeof address);
    if (!item->value) {
        struct frame frames[MODULE_MAX_FRAMES];
        size_t count = module_frames_at(mapping->module, address, frames);
        item->value = (void *)place_of(space, frames, count);
    }
    return item->value;
}

void space_unwind_calls(struct space *space, const struct snapshot *snapshot, struct calls *calls) {
    space->unwinder = space->unwinder ? space->unwinder : unwind_create(&space->maps);
    calls->count =
        unwind_stack(space->unwinder, snapshot, calls->addresses, calls->stacks, &calls->whole);
}

size_t space_unwind(struct space *space, const struct snapshot *snapshot,
                    const struct place *places[SPACE_MAX_DEPTH], bool *whole) {
    struct calls calls;
    space_unwind_calls(space, snapshot, &calls);
    for (size_t i = 0; i < calls.count; i++) {
        places[i] = space_place_at(space, calls.addresses[i]);
    }
    *whole = calls.whole;
    return calls.count;
}

const struct function *space_function_at(struct space *space, uint64_t address) {
    if (!space_maps_find(&space->maps, address)) {
        space_maps_notice(&space->maps, address);
    }
    const struct space_mapping *mapping = space_maps_find(&space->maps, address);
    if (!mapping || (mapping->module->file.elf &&
                     !space_span_holds(mapping->module->code, address - mapping->bias))) {
        return NULL;
    }
    const struct place *place = space_map_get(&mapping->module->places,
                                              &(uint64_t){address - mapping->bias}, sizeof address);
    return place
               ? place->frames[place->count - 1].function
               : space_publish(space, module_routine_at(mapping->module, address - mapping->bias));
}

static enum detail detail_of(struct module *module) {
    if (module && module_dwarf(module)->unit_count > 0) {
        return DETAIL_LINES;
    }
    return module && module_symbols(module)->complete ? DETAIL_SYMBOLS : DETAIL_NONE;
}

enum detail space_detail(__attribute__((unused)) struct space *space,
                         const struct function *function) {
    return detail_of(space_routine(function)->module);
}

struct module *space_main_module(const struct space *space) {
    for (size_t i = 0; i < space->maps.module_count; i++) {
        const struct space_module *own = &space->maps.modules[i];
        if (own->loaded && own->module->rank == MODULE_EXECUTABLE) {
            return own->module;
        }
    }
    return NULL;
}

const char *space_executable(const struct space *space, enum detail *detail) {
    struct module *module = space_main_module(space);
    *detail = detail_of(module);
    return module ? module->name : NULL;
}
