#include "tools/cli/sights.h"

#include "common/marker_note.h"
#include "common/text.h"
#include "tools/analysis/recorder.h"

#include <stdlib.h>
#include <string.h>

void sights_init(struct sights *sights, const struct warps *warps, const char *program) {
    *sights = (struct sights){.program = program};
    for (const struct warp *warp = warps->items; warp && warp < warps->items + warps->count;
         warp++) {
        if (warp->kind != TARGET_REGION) {
            sights->items = must_grow(sights->items, sights->count, sizeof *sights->items);
            struct sight *sight = &sights->items[sights->count++];
            sight->warp = warp;
            target_parse(warp->region, &sight->target, &sight->problem);
            error_set(&sight->problem, STATUS_USAGE, "%s was never looked for", warp->region);
        }
    }
}

struct sights sights_copy(const struct sights *sights) {
    struct sights copy = *sights;
    copy.misses = (struct map){0};
    copy.items = must_allocate(sights->count, sizeof *copy.items);
    for (size_t index = 0; index < sights->count; index++) {
        copy.items[index] = sights->items[index];
    }
    return copy;
}

struct sights sights_of_image(struct sights *summary) {
    struct sights sights = sights_copy(summary);
    sights.summary = summary;
    for (size_t index = 0; index < sights.count; index++) {
        sights.items[index].found = false;
    }
    return sights;
}

void sights_free(struct sights *sights) {
    free(sights->items);
    map_free(&sights->misses);
}

static const struct function *find_function(struct sight *sight, struct space *space,
                                            const char *pattern, const char *program) {
    return space_find_function(space, pattern, program, &sight->hopeless, &sight->problem);
}

static bool has_hooks(struct space *space, const struct function *function, bool whole) {
    struct entries entries = space_entries(space, function);
    return entries.instrumentation != INSTRUMENTED_NOT && entries.count &&
           (!whole || !entries.also_inlined || entries.instrumentation == INSTRUMENTED_CALLS);
}

static bool find_code(struct sight *sight, struct space *space, const char *program,
                      bool at_start) {
    struct target *target = &sight->target;
    if (!(target->function = find_function(sight, space, target->name, program)) ||
        (*target->caller &&
         !(target->from = find_function(sight, space, target->caller, program)))) {
        return false;
    }
    if (target->kind == TARGET_IO) {
        return true;
    }
    /* Samples see inlined copies too, so they are the better way where they will do. */
    bool needs_hooks = warp_needs_entries(sight->warp);
    sight->hooked = at_start && has_hooks(space, target->function, !needs_hooks) &&
                    (!target->from || has_hooks(space, target->from, !needs_hooks));
    sight->hopeless = needs_hooks && !sight->hooked;
    return !sight->hopeless ||
           FAIL(&sight->problem, STATUS_USAGE,
                "ordering effects and fixed: need to see each call of %s, which %s; rebuild with "
                "-fpatchable-function-entry=5 and without inlining it, mark a region, or name the "
                "lock with lock:",
                target->name, at_start ? "is not instrumented" : "is in a library that loads late");
}

static bool find_lock(struct sight *sight, struct space *space, const char *program) {
    const char *name = sight->target.name;
    sight->variable_count = space_find_variable(space, name, program, sight->variables,
                                                SIGHTS_MOST_VARIABLES, &sight->problem);
    if (sight->variable_count) {
        return true;
    }
    const char *at = strrchr(name, '@');
    struct error error;
    if (at) {
        char *line = text_format("line:%s", at + 1);
        struct target place;
        bool exists = target_parse(line, &place, &error) &&
                      space_check_line(space, place.name, place.line, program, &sight->problem);
        free(line);
        return exists;
    }
    /* Without lines, a lock on the heap is named by a function alone. */
    bool ambiguous = false;
    const struct function *user = space_find_function(space, name, program, &ambiguous, &error);
    return user ? !user->line || space_detail(space, user) != DETAIL_LINES : ambiguous;
}

static void search(struct sight *sight, struct space *space, const char *program, bool at_start) {
    const struct target *target = &sight->target;
    if (target->kind == TARGET_LINE) {
        sight->found =
            space_check_line(space, target->name, target->line, program, &sight->problem);
    } else if (target->kind == TARGET_LOCK) {
        sight->found = find_lock(sight, space, program);
    } else {
        sight->found = find_code(sight, space, program, at_start);
    }
}

/* The image that a target was meant for is the one that has it in a useless form, or has something
 * like it, or at least has names. Failing all that, a program comes after its wrappers. */
static void summarise_miss(struct sight *summary, const struct sight *sight, enum detail detail) {
    enum { NEAR = DETAIL_LINES + 1, THERE = 2 * NEAR };
    bool near = strstr(sight->problem.text, "; did you mean") ||
                strstr(sight->problem.text, "; the nearest line");
    unsigned relevance = 1 + (sight->hopeless ? THERE : 0) + (near && detail ? NEAR : 0) + detail;
    if (relevance >= summary->relevance) {
        summary->relevance = relevance;
        summary->problem = sight->problem;
    }
}

static void place(struct sight *summary, const char *file, unsigned line) {
    if (!summary->line) {
        summary->file = file;
        summary->line = line;
    }
}

static void search_image(struct sights *sights, size_t index, struct space *space, bool at_start) {
    enum { MISSED = 1, HOPELESS };
    struct sight *sight = &sights->items[index];
    struct sight *summary = &sights->summary->items[index];
    uint32_t *miss = map_at(&sights->summary->misses,
                            map_combine(space_fingerprint(space), 2 * index + at_start));
    if (*miss) {
        sight->hopeless = *miss == HOPELESS;
        return;
    }
    enum detail detail;
    const char *executable = space_executable(space, &detail);
    bool named = executable && !function_path_matches(sights->program, executable);
    search(sight, space, named ? executable : sights->program, at_start);
    summary->found |= sight->found;
    if (sight->found) {
        if (sight->target.function) {
            place(summary, sight->target.function->file, sight->target.function->line);
        }
        return;
    }
    *miss = sight->hopeless ? HOPELESS : MISSED;
    if (!space_generation(space)) {
        error_set(&sight->problem, STATUS_USAGE,
                  "cannot look for %s in a process whose mappings are hidden; make its executable "
                  "readable, or run as root",
                  sight->warp->region);
    }
    summarise_miss(summary, sight, detail);
}

void sights_search(struct sights *sights, struct space *space, bool at_start) {
    sights->generation = space_generation(space);
    for (size_t index = 0; index < sights->count; index++) {
        struct sight *sight = &sights->items[index];
        if (sight->found || sight->hopeless) {
            continue;
        }
        if (sights->summary) {
            search_image(sights, index, space, at_start);
        } else {
            search(sight, space, sights->program, at_start);
        }
    }
}

static void add_hooks(struct aims *aims, struct space *space, const struct function *function,
                      uint32_t aim) {
    struct entries entries = space_entries(space, function);
    for (const struct entry *entry = entries.items;
         entry < entries.items + entries.count && aims->hook_count < AIMS_MOST_HOOKS; entry++) {
        bool patched = entries.instrumentation == INSTRUMENTED_PATCHABLE;
        aims->hooks[aims->hook_count++] =
            (struct aim_span){entry->code.from, entry->code.to, patched ? entry->patch_at : 0,
                              entry->patch_size, aim};
    }
}

/* A region shows in the report once its target is known to exist. */
static void show_regions(const struct sights *sights, struct session *session) {
    for (size_t index = 0; index < sights->count; index++) {
        if (sights->items[index].found) {
            session->regions[session->aims.items[index].region % SESSION_MAX_REGIONS].marker_kinds =
                1U << MARKER_BEGIN;
        }
    }
}

static void add_aim(struct aims *aims, struct space *space, const struct sight *sight,
                    uint32_t index) {
    struct aim *aim = &aims->items[index];
    if (sight->target.kind == TARGET_FUNCTION) {
        aim->kind = sight->hooked ? AIM_HOOKED : AIM_SAMPLED;
    }
    if (sight->hooked) {
        add_hooks(aims, space, sight->target.function, index);
    }
    if (sight->hooked && sight->target.from) {
        add_hooks(aims, space, sight->target.from, aim->under - 1);
    }
    for (size_t each = 0; each < sight->variable_count && aims->variable_count < AIMS_MOST_SPANS;
         each++) {
        aims->variables[aims->variable_count++] = (struct aim_span){
            .from = sight->variables[each].from, .to = sight->variables[each].to, .aim = index};
    }
}

/* It is put together in our own memory, where the program cannot change its counts. */
static void reply(const struct sights *sights, struct space *space, struct session *session,
                  uint32_t number) {
    struct aims aims = {.count = session->aims.count};
    memcpy(aims.items, session->aims.items, sizeof aims.items);
    for (uint32_t index = 0; index < sights->count; index++) {
        add_aim(&aims, space, &sights->items[index], index);
    }
    struct aims *slot = &session->replies[number % AIMS_REPLIES];
    size_t skipped = offsetof(struct aims, count);
    slot->question = 0;
    atomic_thread_fence(memory_order_release);
    memcpy((char *)slot + skipped, (char *)&aims + skipped, sizeof aims - skipped);
    slot->question = number;
}

void sights_settle(struct sights *sights, struct space *space, struct session *session,
                   uint32_t number) {
    sights_search(sights, space, true);
    show_regions(sights, session);
    reply(sights, space, session, number);
}

static bool has_variable_at(const struct sight *sight, uint64_t address) {
    for (size_t index = 0; index < sight->variable_count; index++) {
        if (sight->variables[index].from <= address && address < sight->variables[index].to) {
            return true;
        }
    }
    return false;
}

/* Only a stack tells where a lock is first taken, or the whole path of a line's file. */
static void place_by_stack(struct sight *summary, const struct frame *frames, size_t count) {
    const struct target *target = &summary->target;
    const struct frame *user = target->kind == TARGET_LOCK ? target_lock_user(frames, count) : NULL;
    if (user) {
        place(summary, user->file, user->line);
    }
    for (size_t index = 0; target->kind == TARGET_LINE && index < count; index++) {
        if (target_holds(target, &frames[index], 1)) {
            place(summary, frames[index].file, frames[index].line);
        }
    }
}

uint64_t sights_answer(struct sights *sights, struct space *space, struct session *session,
                       uint32_t number, const struct stream_record *question,
                       const struct snapshot *snapshot) {
    struct frame frames[RECORDING_MAX_DEPTH];
    size_t count = recorder_frames(space, snapshot, frames);
    if (sights->generation != space_generation(space)) {
        sights_search(sights, space, false);
        show_regions(sights, session);
    }
    if (question->kind == STREAM_LOCK) {
        reply(sights, space, session, number);
    }
    bool on_heap = question->kind == STREAM_LOCK && !recorder_variable(space, question->event.key);
    char *lock = on_heap ? target_lock_name(target_lock_user(frames, count)) : NULL;
    uint64_t answer = 0;
    for (size_t index = 0; index < sights->count; index++) {
        const struct sight *sight = &sights->items[index];
        bool holds = sight->target.kind == TARGET_LOCK
                         ? lock && strcmp(lock, sight->target.name) == 0
                         : sight->found && target_holds(&sight->target, frames, count);
        answer |= (uint64_t)holds << index;
        if (sights->summary && (holds || (question->kind == STREAM_LOCK &&
                                          has_variable_at(sight, question->event.key)))) {
            place_by_stack(&sights->summary->items[index], frames, count);
        }
    }
    free(lock);
    return answer;
}
