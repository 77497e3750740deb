#include "tools/analysis/supposition.h"

#include "common/text.h"

#include <stdlib.h>
#include <string.h>

static const char WHERE[] = "the recording (which knows only what was sampled or waited in)";

static void cover_waits(struct supposition *supposition, const struct script *script,
                        const struct target *target) {
    const struct recording *recording = script->recording;
    struct frame frames[RECORDING_MAX_DEPTH];
    bool *known = must_allocate(recording->node_count, sizeof *known);
    supposition->covers = must_allocate(recording->node_count, sizeof *supposition->covers);
    for (const struct step *step = script->steps; step < script->steps + script->step_count;
         step++) {
        if (step->type != STEP_SLEEP) {
            continue;
        }
        if (!known[step->object]) {
            known[step->object] = true;
            supposition->covers[step->object] =
                target_holds(target, frames, recording_frames(recording, step->object, frames));
        }
        double waited_ns = supposition->covers[step->object] ? (double)step->amount : 0;
        supposition->cpu_ns += waited_ns;
        supposition->aimable_ns += step->flags & STEP_UNAIMABLE ? 0 : waited_ns;
    }
    free(known);
}

static void cover_code(struct supposition *supposition, const struct script *script,
                       const struct target *target) {
    struct frame frames[RECORDING_MAX_DEPTH];
    supposition->covers = must_allocate(script->context_count, sizeof *supposition->covers);
    for (size_t index = 1; index < script->context_count; index++) {
        const struct context *context = &script->contexts[index];
        bool covered =
            target->kind == TARGET_REGION
                ? context->regions >> supposition->index & 1
                : target_holds(target, frames,
                               recording_frames(script->recording, context->node, frames));
        supposition->covers[index] = covered;
        supposition->cpu_ns += covered ? context->cpu_ns : 0;
        supposition->samples += covered ? context->samples : 0;
    }
}

void supposition_init(struct supposition *supposition, const struct script *script,
                      const struct target *target, uint32_t index) {
    *supposition = (struct supposition){.kind = target->kind, .index = index};
    if (target->kind == TARGET_IO) {
        cover_waits(supposition, script, target);
    } else if (target->kind != TARGET_LOCK) {
        cover_code(supposition, script, target);
    }
    if (target->kind == TARGET_REGION) {
        supposition->entries = script->recording->regions[index].entries;
    }
}

/* With `wrappers`, the runtime's stand-in for a function of libc is what the name means. */
static const struct function *find_function(const struct recording *recording, const char *pattern,
                                            bool wrappers, struct error *error) {
    const struct function **functions = must_allocate(recording->function_count, sizeof(void *));
    const struct function *found = NULL;
    size_t count = 0;
    for (size_t index = 1; index < recording->function_count; index++) {
        const struct function *function = &recording->functions[index]->function;
        if (function->origin != ORIGIN_RUNTIME) {
            functions[count++] = function;
        }
        bool wanted = function->origin == ORIGIN_RUNTIME
                          ? wrappers && strcmp(function->name, pattern) == 0
                          : strcmp(function->spelling, pattern) == 0;
        found = wanted && (!found || found->origin > function->origin) ? function : found;
    }
    found = found ? found : function_select(functions, count, pattern, WHERE, NULL, error);
    free(functions);
    return found;
}

static bool find_line(const struct recording *recording, const struct target *target,
                      struct error *error) {
    unsigned nearest = 0;
    for (size_t index = 1; index < recording->node_count; index++) {
        const struct frame *frame = &recording->nodes[index].frame;
        if (frame->line && function_path_matches(frame->file, target->name) &&
            (!nearest ||
             labs((long)frame->line - target->line) < labs((long)nearest - target->line))) {
            nearest = frame->line;
        }
    }
    if (!nearest) {
        return FAIL(error, STATUS_USAGE, "no line of %s in %s; was it built with -g?", target->name,
                    WHERE);
    }
    return nearest == target->line ||
           FAIL(error, STATUS_USAGE, "no line %s:%u in %s; the nearest is %u", target->name,
                target->line, WHERE, nearest);
}

/* Of `count` names, some null, the index of this one; or -1, suggesting the nearest. */
static long find_name(const char *const *names, size_t count, const struct target *target,
                      struct error *error) {
    const char *nearest = NULL;
    for (size_t index = 0; index < count; index++) {
        if (names[index] && strcmp(names[index], target->name) == 0) {
            return (long)index;
        }
        if (names[index] && (!nearest || text_distance(target->name, names[index]) <
                                             text_distance(target->name, nearest))) {
            nearest = names[index];
        }
    }
    error_set(error, STATUS_USAGE, "no %s \"%s\" in the recording", target_kind_name(target->kind),
              target->name);
    text_append(error->text, sizeof error->text,
                nearest ? "; did you mean \"%s\"?" : ", which has none", nearest);
    return -1;
}

static long find_region_or_lock(const struct script *script, const struct target *target,
                                struct error *error) {
    const struct recording *recording = script->recording;
    bool region = target->kind == TARGET_REGION;
    size_t count = region ? RECORDING_MAX_REGIONS : recording->lock_name_count;
    const char **names = must_allocate(count, sizeof(void *));
    for (size_t index = !region; index < count; index++) {
        names[index] = region ? recording->regions[index].name : recording->lock_names[index].name;
    }
    long index = find_name(names, count, target, error);
    free(names);
    if (region && index >= EVENT_REGIONS) {
        error_set(error, STATUS_USAGE,
                  "a recording follows only a program's first %d regions, so only a live run can "
                  "answer for \"%s\"; use `warpsight run`",
                  EVENT_REGIONS, target->name);
        return -1;
    }
    return index;
}

/* What a replay cannot know, or null. */
static const char *obstacle(enum target_kind kind, const struct effects *effects,
                            uint64_t entries) {
    if (effects->locality_chance && kind != TARGET_LOCK) {
        return "a recording does not show cache misses";
    }
    if (effects->ordering_chance && kind != TARGET_LOCK && kind != TARGET_REGION) {
        return "a recording does not show which locks a function takes (name the lock instead)";
    }
    if (effects->fixed_ns && kind != TARGET_LOCK && kind != TARGET_IO && !entries) {
        return "the recording has no count of its entries";
    }
    return NULL;
}

bool supposition_find(struct supposition *supposition, const struct script *script,
                      const char *text, const struct effects *effects, struct error *error) {
    const struct recording *recording = script->recording;
    struct target target;
    long index = 0;
    *supposition = (struct supposition){0};
    if (!target_parse(text, &target, error)) {
        return false;
    }
    if (target.kind == TARGET_FUNCTION || target.kind == TARGET_IO) {
        target.function = find_function(recording, target.name, target.kind == TARGET_IO, error);
        if (!target.function ||
            (*target.caller &&
             !(target.from = find_function(recording, target.caller, false, error)))) {
            return false;
        }
    } else if (target.kind == TARGET_LINE
                   ? !find_line(recording, &target, error)
                   : (index = find_region_or_lock(script, &target, error)) < 0) {
        return false;
    }
    supposition_init(supposition, script, &target, (uint32_t)index);
    supposition->effects = *effects;
    if (target.kind == TARGET_FUNCTION && !target.from) {
        supposition->entries = recording->functions[target.function->id]->calls;
    }
    const char *reason = obstacle(target.kind, effects, supposition->entries);
    return !reason || FAIL(error, STATUS_USAGE,
                           "only a live run can answer this, as %s; use `warpsight run`", reason);
}

struct supposition supposition_removing(const struct supposition *supposition, double removed) {
    struct supposition warp = *supposition;
    ratio_t share = (ratio_t)(removed * (double)RATIO_ONE);
    warp.effects = warp.kind == TARGET_LOCK ? (struct effects){.ordering_chance = share, .limit = 1}
                                            : (struct effects){.temporal_chance = RATIO_ONE,
                                                               .cost_scale = RATIO_ONE - share};
    return warp;
}

void supposition_free(struct supposition *supposition) {
    free(supposition->covers);
    supposition->covers = NULL;
}
