/* What a warp applies to, and which stacks lie in it. The live engine and replay both ask here. */
#ifndef TOOLS_ANALYSIS_TARGET_H
#define TOOLS_ANALYSIS_TARGET_H

#include "common/session.h"
#include "tools/analysis/space.h"

enum target_kind { TARGET_FUNCTION, TARGET_REGION, TARGET_LOCK, TARGET_IO, TARGET_LINE };

struct target {
    enum target_kind kind;
    char name[SESSION_NAME_SIZE];   /* for a line, its file */
    char caller[SESSION_NAME_SIZE]; /* empty unless the target has /from: */
    unsigned line;
    /* For whoever looks the names up to fill in. */
    const struct function *function;
    const struct function *from;
};

bool target_parse(const char *text, struct target *target, struct error *error);

/* "function", "region" and so on. */
const char *target_kind_name(enum target_kind kind);

/* For functions, lines and outside waits. `frames` has the innermost first. */
bool target_holds(const struct target *target, const struct frame *frames, size_t count);

/* The frame that names a lock with no symbol, given the stack of its first use; or null. */
const struct frame *target_lock_user(const struct frame *frames, size_t count);

/* That name: FUNCTION@FILE:LINE, or without lines FUNCTION. The caller frees it. */
char *target_lock_name(const struct frame *user);

#endif
