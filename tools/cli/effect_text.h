/* One effect as users write it, such as `4x` or `no-contention@40%`, and its translation into the
 * coordinator's terms. */
#ifndef TOOLS_CLI_EFFECT_TEXT_H
#define TOOLS_CLI_EFFECT_TEXT_H

#include "common/error.h"
#include "coordinator/effect.h"

enum effect_kind { EFFECT_TEMPORAL, EFFECT_ORDERING, EFFECT_LOCALITY, EFFECT_KINDS };

enum effect_form {
    FORM_NONE,
    FORM_FACTOR,
    FORM_ZERO_COST,
    FORM_FIXED,
    FORM_NO_CONTENTION,
    FORM_LIMIT,
    FORM_NO_INVALIDATION,
    FORM_HIT,
};

struct effect {
    enum effect_form form;
    double amount; /* the factor, the nanoseconds, the limit or the level */
    double chance;
};

enum { EFFECT_TEXT_SIZE = 80 };

bool effect_parse(const char *text, struct effect *effect, struct error *error);

/* Writes text that effect_parse reads back. */
void effect_format(const struct effect *effect, char text[EFFECT_TEXT_SIZE]);

enum effect_kind effect_kind_of(const struct effect *effect);
const char *effect_kind_name(enum effect_kind kind);

/* Sets the fields of the effect's kind, except for the gate. */
void effect_apply(const struct effect *effect, struct effects *effects);

#endif
