#include "tools/cli/warps.h"

#include "common/text.h"
#include "tools/cli/number.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct warp *warps_target(struct warps *warps, const char *target, const char *origin,
                          struct error *error) {
    struct target parsed;
    if (!target_parse(target, &parsed, error)) {
        return NULL;
    }
    for (size_t i = 0; i < warps->count; i++) {
        if (strcmp(warps->items[i].region, target) == 0) {
            return &warps->items[i];
        }
    }
    if (warps->count == SESSION_MAX_REGIONS) {
        error_set(error, STATUS_USAGE, "at most %d regions can be warped", SESSION_MAX_REGIONS);
        return NULL;
    }
    warps->items = must_grow(warps->items, warps->count, sizeof *warps->items);
    struct warp *warp = &warps->items[warps->count++];
    snprintf(warp->region, sizeof warp->region, "%s", target);
    warp->kind = parsed.kind;
    warp->origin = must_have(strdup(origin));
    return warp;
}

bool warp_has(const struct warp *warp, enum effect_kind kind) {
    return warp->effects[kind].form != FORM_NONE;
}

bool warp_add_effect(struct warp *warp, const struct effect *effect, struct error *error) {
    enum effect_kind kind = effect_kind_of(effect);
    if (warp_has(warp, kind)) {
        char first[EFFECT_TEXT_SIZE];
        char second[EFFECT_TEXT_SIZE];
        effect_format(&warp->effects[kind], first);
        effect_format(effect, second);
        return FAIL(error, STATUS_USAGE, "region \"%s\" has two %s effects, %s and %s; keep one",
                    warp->region, effect_kind_name(kind), first, second);
    }
    warp->effects[kind] = *effect;
    return true;
}

static bool add_effect_list(struct warp *warp, char *list, struct error *error) {
    const char *hint = number_comma_hint(list);
    for (char *item; (item = strsep(&list, ",")) != NULL;) {
        struct effect effect;
        if (!effect_parse(item, &effect, error)) {
            text_append(error->text, sizeof error->text, "%s", hint);
            return false;
        }
        if (!warp_add_effect(warp, &effect, error)) {
            return false;
        }
    }
    return true;
}

bool warps_add_option(struct warps *warps, const char *text, struct error *error) {
    char *origin = text_format("--warp %s", text);
    char *copy = must_have(strdup(text));
    char *equals = strrchr(copy, '=');
    bool added = false;
    if (equals) {
        *equals = '\0';
        struct warp *warp = warps_target(warps, text_trim(copy), origin, error);
        added = warp && add_effect_list(warp, equals + 1, error);
    } else {
        error_set(error, STATUS_USAGE, "expected TARGET=EFFECT[,EFFECT...], such as insert=4x");
    }
    if (!added) {
        error_prefix(error, "%.200s", origin);
    }
    free(copy);
    free(origin);
    return added;
}

/* A gate is numbered after the first warp that uses it. */
static size_t gate_of(const struct warps *warps, size_t index) {
    const char *resource = warps->items[index].resource;
    for (size_t i = 0; resource && i < index; i++) {
        const struct warp *other = &warps->items[i];
        if (warp_has(other, EFFECT_ORDERING) && other->resource &&
            strcasecmp(other->resource, resource) == 0) {
            return i;
        }
    }
    return index;
}

static void warp_free(struct warp *warp) {
    free(warp->resource);
    free(warp->origin);
}

static void drop_empty(struct warps *warps) {
    size_t kept = 0;
    for (size_t i = 0; i < warps->count; i++) {
        struct warp *warp = &warps->items[i];
        if (warp_has(warp, EFFECT_TEMPORAL) || warp_has(warp, EFFECT_ORDERING) ||
            warp_has(warp, EFFECT_LOCALITY)) {
            memmove(&warps->items[kept++], warp, sizeof *warp);
        } else {
            warp_free(warp);
        }
    }
    warps->count = kept;
}

bool warp_needs_entries(const struct warp *warp) {
    return warp_has(warp, EFFECT_ORDERING) || warp->effects[EFFECT_TEMPORAL].form == FORM_FIXED;
}

static bool check_targets(const struct warps *warps, struct error *error) {
    size_t aimed = 0;
    for (const struct warp *warp = warps->items; warp && warp < warps->items + warps->count;
         warp++) {
        if (warp->kind == TARGET_LINE && warp_needs_entries(warp)) {
            return FAIL(
                error, STATUS_USAGE,
                "%s: a line is only sampled, so it takes no ordering effect or fixed:; mark a "
                "region for `warpsight run`, or name the lock with lock:",
                warp->origin);
        }
        if (warp->kind == TARGET_IO &&
            (warp_has(warp, EFFECT_ORDERING) || warp_has(warp, EFFECT_LOCALITY))) {
            return FAIL(error, STATUS_USAGE,
                        "%s: a wait takes only 4x, zero-cost, fixed:200ns and the like",
                        warp->origin);
        }
        aimed += warp->kind != TARGET_REGION;
    }
    /* Each may need a second aim, for its caller. */
    return aimed <= AIMS_MOST / 2 ||
           FAIL(error, STATUS_USAGE, "at most %d fn:, line:, lock: and io: targets can be warped",
                AIMS_MOST / 2);
}

bool warps_finish(struct warps *warps, struct error *error) {
    drop_empty(warps);
    if (!check_targets(warps, error)) {
        return false;
    }
    for (size_t i = 0; i < warps->count; i++) {
        const struct warp *warp = &warps->items[i];
        const struct warp *first = &warps->items[gate_of(warps, i)];
        double limit = warp->effects[EFFECT_ORDERING].amount;
        double first_limit = first->effects[EFFECT_ORDERING].amount;
        if (warp_has(warp, EFFECT_ORDERING) && limit != first_limit) {
            return FAIL(error, STATUS_USAGE,
                        "%s: \"%s\" and \"%s\" share resource \"%s\" but have limits of %g and %g; "
                        "give them one limit, or separate resources",
                        warp->origin, first->region, warp->region, warp->resource, first_limit,
                        limit);
        }
    }
    return true;
}

struct effects warps_effects(const struct warps *warps, size_t index) {
    const struct warp *warp = &warps->items[index];
    struct effects effects = {0};
    for (size_t kind = 0; kind < EFFECT_KINDS; kind++) {
        effect_apply(&warp->effects[kind], &effects);
    }
    if (warp_has(warp, EFFECT_ORDERING)) {
        effects.gate = (uint32_t)gate_of(warps, index);
    }
    return effects;
}

void warp_format(const struct warp *warp, char text[WARP_TEXT_SIZE]) {
    snprintf(text, WARP_TEXT_SIZE, "%s", warp->region);
    char separator = '=';
    for (enum effect_kind kind = 0; kind < EFFECT_KINDS; kind++) {
        if (warp_has(warp, kind)) {
            char effect[EFFECT_TEXT_SIZE];
            effect_format(&warp->effects[kind], effect);
            text_append(text, WARP_TEXT_SIZE, "%c%s", separator, effect);
            separator = ',';
        }
    }
}

void warps_free(struct warps *warps) {
    for (size_t i = 0; i < warps->count; i++) {
        warp_free(&warps->items[i]);
    }
    free(warps->items);
    *warps = (struct warps){0};
}
