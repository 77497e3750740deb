#include "tools/sim/atlas.h"

#include "common/text.h"
#include "simulator/sampling/vdso.h"
#include "tools/cli/region_names.h"
#include "tools/report/document.h"

#include <stdlib.h>

enum { MOST_STACK = 1 << 20 };

static bool find_code(struct space *space, const struct warp *warp, struct target *target,
                      const char *program, struct error *error) {
    target_parse(warp->region, target, error);
    if (target->kind == TARGET_LINE) {
        return space_check_line(space, target->name, target->line, program, error);
    }
    target->function = space_find_function(space, target->name, program, NULL, error);
    target->from = target->function && *target->caller
                       ? space_find_function(space, target->caller, program, NULL, error)
                       : NULL;
    return target->function && (target->from || !*target->caller) &&
           (warp->effects[EFFECT_TEMPORAL].form != FORM_FIXED ||
            !space_entries(space, target->function).also_inlined ||
            FAIL(error, STATUS_USAGE,
                 "%s is inlined, so its entries cannot be counted for fixed:; mark a region",
                 target->name));
}

static bool check_code(const struct collection *collection, const struct warp *warp,
                       const char *program, struct error *error) {
    const json_t *images = json_object_get(collection->index, "images");
    bool found = FAIL(error, STATUS_USAGE, "the live-points list no code");
    for (size_t index = json_array_size(images); index-- > 0 && !found;) {
        char *maps = text_unescaped(text_at(json_array_get(images, index), "maps"));
        char *executable = text_unescaped(text_at(json_array_get(images, index), "executable"));
        struct space *space = space_of_copies(NULL, maps, executable, collection->folder);
        struct error miss;
        found = find_code(space, warp, &(struct target){0}, program,
                          index + 1 == json_array_size(images) ? error : &miss);
        space_free(space);
        free(executable);
        free(maps);
    }
    return found;
}

static bool check_region(const struct collection *collection, const char *name, const char *program,
                         struct error *error) {
    struct region_names names = {0};
    size_t index;
    const json_t *marker;
    json_array_foreach(json_object_get(collection->index, "markers"), index, marker) {
        char *known = text_unescaped(text_at(marker, "name"));
        region_names_add(&names, known, 1U << (count_at(marker, "kind") & 3));
        free(known);
    }
    bool found = region_names_check(&names, name, program, error);
    region_names_free(&names);
    return found;
}

bool atlas_check(const struct collection *collection, const struct warps *warps,
                 struct error *error) {
    const char *program = text_of(json_array_get(json_object_get(collection->index, "program"), 0));
    for (size_t index = 0; index < warps->count; index++) {
        const struct warp *warp = &warps->items[index];
        const struct effect *ordering = &warp->effects[EFFECT_ORDERING];
        bool usable;
        if (warp->kind == TARGET_LOCK || warp->kind == TARGET_IO) {
            usable = FAIL(error, STATUS_USAGE,
                          "the simulator does not follow locks or waits by name; name a region, a "
                          "function or a line");
        } else if (ordering->form == FORM_LIMIT && ordering->amount > 1) {
            usable = FAIL(error, STATUS_USAGE,
                          "the simulator's one ordering effect is no-contention; `warpsight run` "
                          "projects limit:N");
        } else {
            usable = warp->kind == TARGET_REGION
                         ? check_region(collection, warp->region, program, error)
                         : check_code(collection, warp, program, error);
        }
        if (!usable) {
            return FAIL_AT(error, "%s", warp->origin);
        }
    }
    return true;
}

static void add_targets(struct atlas *atlas, const struct warps *warps) {
    for (size_t index = 0; index < warps->count; index++) {
        const struct warp *warp = &warps->items[index];
        struct target target;
        struct error error;
        if ((warp->kind == TARGET_FUNCTION || warp->kind == TARGET_LINE) &&
            find_code(atlas->space, warp, &target, "", &error)) {
            *APPEND(atlas->targets, atlas->target_count) = target;
            *APPEND(atlas->regions, atlas->region_count) = (struct atlas_region){
                warp->region, target.function ? target.function->file : "",
                target.function ? target.function->line : target.line, (int)index};
        }
    }
}

static uint32_t region_of_mark(struct atlas *atlas, const struct mark *mark,
                               const struct warps *warps) {
    size_t index = atlas->target_count;
    while (index < atlas->region_count && strcmp(atlas->regions[index].name, mark->name) != 0) {
        index++;
    }
    if (index == atlas->region_count) {
        *APPEND(atlas->regions, atlas->region_count) =
            (struct atlas_region){mark->name, "", 0, ATLAS_NO_WARP};
    }
    struct atlas_region *region = &atlas->regions[index];
    for (size_t warp = 0; warp < warps->count; warp++) {
        region->warp = warps->items[warp].kind == TARGET_REGION &&
                               strcmp(warps->items[warp].region, mark->name) == 0
                           ? (int)warp
                           : region->warp;
    }
    if (mark->kind == MARKER_BEGIN && !region->line) {
        const char *whole = space_place_at(atlas->space, mark->site)->frames[0].file;
        region->file = strcmp(basename(whole), basename(mark->file)) == 0 ? whole : mark->file;
        region->line = mark->line;
    }
    return (uint32_t)index;
}

void atlas_init(struct atlas *atlas, const struct livepoint *point, struct space *library,
                const char *folder, const struct warps *warps) {
    *atlas = (struct atlas){
        .point = point,
        .vdso = vdso_find(point->maps),
        .space = space_of_copies(library, point->maps, point->executable, folder),
        .mark_regions = must_allocate(point->marks.count, sizeof *atlas->mark_regions)};
    add_targets(atlas, warps);
    for (size_t index = 0; index < point->marks.count; index++) {
        *map_at(&atlas->marks, point->marks.items[index].site) = (uint32_t)index + 1;
        if (point->marks.items[index].kind != MARKER_PROGRESS) {
            atlas->mark_regions[index] = region_of_mark(atlas, &point->marks.items[index], warps);
        }
    }
}

void atlas_free(struct atlas *atlas) {
    space_free(atlas->space);
    free(atlas->regions);
    free(atlas->targets);
    free(atlas->functions);
    free(atlas->mark_regions);
    map_free(&atlas->function_numbers);
    map_free(&atlas->marks);
}

static void survey_targets(struct atlas *atlas, uint64_t pc, struct zone *zone) {
    const struct place *place = space_place_at(atlas->space, pc);
    for (size_t index = 0; index < atlas->target_count; index++) {
        const struct target *target = &atlas->targets[index];
        uint32_t bit = UINT32_C(1) << index;
        zone->within |= target_holds(target, place->frames, place->count) ? bit : 0;
        for (const struct frame *frame = place->frames; frame < place->frames + place->count;
             frame++) {
            zone->named |= target->from && frame->function == target->function ? bit : 0;
            zone->callers |= frame->function == target->from ? bit : 0;
        }
        if (target->kind == TARGET_LINE && (zone->within & bit) &&
            place->frames[0].line == target->line) {
            atlas->regions[index].file = place->frames[0].file;
        }
    }
}

struct zone atlas_survey(void *context, uint64_t pc) {
    struct atlas *atlas = context;
    static const struct function vdso = {.spelling = "[vdso]", .file = ""};
    const struct function *function =
        pc >= atlas->vdso.from && pc < atlas->vdso.to ? &vdso : space_function_at(atlas->space, pc);
    uint32_t *number = map_at(&atlas->function_numbers, (uintptr_t)function);
    if (!*number) {
        atlas->functions =
            must_grow(atlas->functions, atlas->function_count, sizeof(struct function *));
        atlas->functions[atlas->function_count++] = function;
        *number = (uint32_t)atlas->function_count;
    }
    struct zone zone = {.function = *number - 1};
    uint32_t mark = map_get(&atlas->marks, pc);
    if (mark) {
        zone.marker_kind = atlas->point->marks.items[mark - 1].kind;
        zone.marker_region = atlas->mark_regions[mark - 1];
    }
    if (atlas->target_count) {
        survey_targets(atlas, pc, &zone);
    }
    return zone;
}

static bool start_calls(struct atlas *atlas, struct census *census, const struct image *image,
                        size_t thread) {
    static const enum gpr dwarf_order[] = {GPR_AX, GPR_DX, GPR_CX, GPR_BX,
                                           GPR_SI, GPR_DI, GPR_BP, GPR_SP};
    const struct cpu *cpu = &image->threads[thread];
    struct snapshot *snapshot = must_allocate(1, sizeof *snapshot + MOST_STACK + MEMORY_PAGE);
    for (size_t index = 0; index < GPRS; index++) {
        snapshot->registers[index] =
            cpu->gprs[index < COUNT_OF(dwarf_order) ? dwarf_order[index] : index];
    }
    snapshot->registers[SNAPSHOT_IP] = cpu->pc;
    snapshot->stack_address = cpu->gprs[GPR_SP] - SNAPSHOT_RED_ZONE;
    for (uint64_t at = snapshot->stack_address;
         snapshot->stack_size < MOST_STACK && memory_rights(image->memory, at);
         at = snapshot->stack_address + snapshot->stack_size) {
        size_t size = MEMORY_PAGE - at % MEMORY_PAGE;
        memcpy(snapshot->stack + snapshot->stack_size,
               image->memory->truth + memory_offset(image->memory, at), size);
        snapshot->stack_size += size;
    }
    struct calls calls;
    space_unwind_calls(atlas->space, snapshot, &calls);
    for (size_t depth = calls.count; depth-- > 0;) {
        census_start_in_call(census, thread, calls.addresses[depth],
                             depth ? calls.stacks[depth] - sizeof(uint64_t) : 0);
    }
    free(snapshot);
    return calls.whole;
}

bool atlas_start(struct atlas *atlas, struct census *census, const struct image *image) {
    const struct livepoint *point = atlas->point;
    bool whole = true;
    for (size_t index = 0; index < point->opening_count; index++) {
        const struct opening *opening = &point->openings[index];
        census_start_in_region(census, opening->thread, atlas->mark_regions[opening->mark],
                               opening->depth);
    }
    for (size_t thread = 0; atlas->target_count && thread < image->thread_count; thread++) {
        whole &= start_calls(atlas, census, image, thread);
    }
    return whole;
}
