#include "tools/cli/effect_text.h"

#include "common/session.h"
#include "common/text.h"
#include "tools/cli/number.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ALL_FORMS                                                                                  \
    "4x, 0.5x, zero-cost, fixed:200ns, no-contention, limit:N, no-invalidation or hit:l1, each "   \
    "with an optional @PROBABILITY"

static bool read_factor(const char *text, double *factor) {
    return number_take(&text, factor) && (text_take(&text, "x") || text_take(&text, "\u00d7")) &&
           *text_skip_space(text) == '\0' && *factor >= 1e-3 && *factor <= 1e6;
}

static bool read_duration(const char *text, double *ns) {
    if (!text_take(&text, ":") || !number_duration(text, ns) || *ns > 60e9) {
        return false;
    }
    *ns = round(*ns);
    return true;
}

static bool read_limit(const char *text, double *limit) {
    return text_take(&text, ":") && number_decimal(text, limit) && *limit == floor(*limit) &&
           *limit >= 1 && *limit <= SESSION_MAX_THREADS;
}

static bool read_level(const char *text, double *level) {
    return text_take(&text, ":") && text_take(&text, "l") && number_decimal(text, level) &&
           (*level == 1 || *level == 2 || *level == 3);
}

static bool read_nothing(const char *text, double *amount) {
    *amount = 1;
    return *text_skip_space(text) == '\0';
}

static const struct form {
    const char *name;
    enum effect_kind kind;
    bool (*read)(const char *after_name, double *amount);
    const char *unit; /* NULL if no amount is written */
    const char *expected;
} forms[] = {
    [FORM_FACTOR] = {"", EFFECT_TEMPORAL, read_factor, "x",
                     "a factor from 0.001x to 1000000x, such as 4x or 0.5x, or zero-cost"},
    [FORM_ZERO_COST] = {"zero-cost", EFFECT_TEMPORAL, read_nothing, NULL, ALL_FORMS},
    [FORM_FIXED] = {"fixed", EFFECT_TEMPORAL, read_duration, "ns",
                    "a time of up to 60s in ns, us, ms or s, such as fixed:200ns"},
    [FORM_NO_CONTENTION] = {"no-contention", EFFECT_ORDERING, read_nothing, NULL, ALL_FORMS},
    [FORM_LIMIT] = {"limit", EFFECT_ORDERING, read_limit, "",
                    "a whole number of threads from 1 to 16384, such as limit:2"},
    [FORM_NO_INVALIDATION] = {"no-invalidation", EFFECT_LOCALITY, read_nothing, NULL, ALL_FORMS},
    [FORM_HIT] = {"hit", EFFECT_LOCALITY, read_level, "", "hit:l1, hit:l2 or hit:l3"},
};

/* The hyphen in a name may have become an underscore, a space or a word processor's dash. */
static bool take_name(const char **text, const char *name) {
    static const char *const hyphens[] = {"-", "_", "\u2010", "\u2011", "\u2013", ""};
    char first[32];
    size_t length = strcspn(name, "-");
    snprintf(first, sizeof first, "%.*s", (int)length, name);
    const char *rest = *text;
    if (!text_take(&rest, first)) {
        return false;
    }
    if (name[length]) {
        for (size_t i = 0; !text_take(&rest, hyphens[i]); i++) {
        }
        if (!text_take(&rest, name + length + 1)) {
            return false;
        }
    }
    *text = rest;
    return true;
}

static enum effect_form take_form(const char **text) {
    for (size_t form = FORM_ZERO_COST; form < COUNT_OF(forms); form++) {
        if (take_name(text, forms[form].name)) {
            return (enum effect_form)form;
        }
    }
    return **text && strchr("0123456789.+-", **text) ? FORM_FACTOR : FORM_NONE;
}

static bool parse_body(const char *body, struct effect *effect, struct error *error) {
    const char *rest = body;
    effect->form = take_form(&rest);
    if (effect->form == FORM_NONE) {
        return FAIL(error, STATUS_USAGE, "unknown effect \"%s\"; expected %s", body, ALL_FORMS);
    }
    const struct form *form = &forms[effect->form];
    return form->read(rest, &effect->amount) ||
           FAIL(error, STATUS_USAGE, "bad effect \"%s\"; expected %s", body, form->expected);
}

bool effect_parse(const char *text, struct effect *effect, struct error *error) {
    const char *at = strchrnul(text, '@');
    char *body = must_have(strndup(text, (size_t)(at - text)));
    *effect = (struct effect){.chance = 1};
    bool parsed = parse_body(text_trim(body), effect, error);
    free(body);
    if (parsed && *at && !number_chance(at + 1, &effect->chance)) {
        return FAIL(error, STATUS_USAGE, "bad probability \"%s\"; expected %s", at + 1,
                    NUMBER_CHANCE_FORMS);
    }
    return parsed;
}

void effect_format(const struct effect *effect, char text[EFFECT_TEXT_SIZE]) {
    const struct form *form = &forms[effect->form];
    snprintf(text, EFFECT_TEXT_SIZE, "%s", form->name);
    if (form->unit) {
        text_append(text, EFFECT_TEXT_SIZE, "%s%.12g%s",
                    effect->form == FORM_HIT ? ":l"
                    : *form->name            ? ":"
                                             : "",
                    effect->amount, form->unit);
    }
    if (effect->chance < 1) {
        text_append(text, EFFECT_TEXT_SIZE, "@%.12g", effect->chance);
    }
}

enum effect_kind effect_kind_of(const struct effect *effect) { return forms[effect->form].kind; }

const char *effect_kind_name(enum effect_kind kind) {
    static const char *const names[EFFECT_KINDS] = {"temporal", "ordering", "locality"};
    return names[kind];
}

static ratio_t to_ratio(double value) { return (ratio_t)llround(value * (double)RATIO_ONE); }

void effect_apply(const struct effect *effect, struct effects *effects) {
    if (effect->form == FORM_NONE) {
        return;
    }
    switch (effect_kind_of(effect)) {
    case EFFECT_TEMPORAL:
        effects->temporal_chance = to_ratio(effect->chance);
        effects->cost_scale = effect->form == FORM_FACTOR ? to_ratio(1 / effect->amount) : 0;
        effects->fixed_ns = effect->form == FORM_FIXED ? (vtime_t)effect->amount : 0;
        break;
    case EFFECT_ORDERING:
        effects->ordering_chance = to_ratio(effect->chance);
        effects->limit = (uint32_t)effect->amount;
        break;
    default:
        effects->locality_chance = to_ratio(effect->chance);
        effects->hit_level = effect->form == FORM_HIT ? (uint32_t)effect->amount : 0;
        break;
    }
}
