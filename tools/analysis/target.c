#include "tools/analysis/target.h"

#include "common/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    const char *prefix;
    const char *form;
} kinds[] = {
    [TARGET_FUNCTION] = {"function", "fn:", "fn:NAME or fn:NAME/from:CALLER"},
    [TARGET_REGION] = {"region", NULL, NULL},
    [TARGET_LOCK] = {"lock", "lock:", "lock:NAME"},
    [TARGET_IO] = {"io", "io:", "io:FUNCTION"},
    [TARGET_LINE] = {"line", "line:", "line:FILE:LINE, such as line:queue.c:42"},
};

const char *target_kind_name(enum target_kind kind) { return kinds[kind].name; }

static bool split_line(struct target *target) {
    char *colon = strrchr(target->name, ':');
    char *end = NULL;
    unsigned long line =
        colon && isdigit((unsigned char)colon[1]) ? strtoul(colon + 1, &end, 10) : 0;
    if (!line || line > UINT32_MAX || *end) {
        return false;
    }
    *colon = '\0';
    target->line = (unsigned)line;
    return true;
}

static bool split_caller(struct target *target) {
    static const char from[] = "/from:";
    char *divide = strstr(target->name, from);
    if (divide) {
        *divide = '\0';
        snprintf(target->caller, sizeof target->caller, "%s", text_trim(divide + strlen(from)));
        text_trim(target->name);
    }
    return !divide || (*target->caller && !strstr(target->caller, from));
}

bool target_parse(const char *text, struct target *target, struct error *error) {
    *target = (struct target){.kind = TARGET_REGION};
    if (strlen(text) >= SESSION_NAME_SIZE) {
        return FAIL(error, STATUS_USAGE, "a target may be at most %d bytes long",
                    SESSION_NAME_SIZE - 1);
    }
    for (size_t kind = 0; kind < COUNT_OF(kinds) && target->kind == TARGET_REGION; kind++) {
        const char *prefix = kinds[kind].prefix;
        if (prefix && strncmp(text, prefix, strlen(prefix)) == 0) {
            target->kind = (enum target_kind)kind;
            text = text_skip_space(text + strlen(prefix));
        }
    }
    snprintf(target->name, sizeof target->name, "%s", text);
    if (target->kind == TARGET_REGION) {
        return *text || FAIL(error, STATUS_USAGE, "the region's name is missing");
    }
    bool valid = (target->kind != TARGET_LINE || split_line(target)) &&
                 (target->kind != TARGET_FUNCTION || split_caller(target));
    return (valid && *target->name) ||
           FAIL(error, STATUS_USAGE, "expected %s", kinds[target->kind].form);
}

static bool is_at(const struct target *target, const struct frame *frame) {
    if (target->kind == TARGET_LINE) {
        return frame->line == target->line && function_path_matches(frame->file, target->name);
    }
    /* A wait in libc's read is seen in the wrapper of that name. */
    return frame->function == target->function ||
           (frame->function->origin == ORIGIN_RUNTIME &&
            strcmp(frame->function->name, target->name) == 0);
}

bool target_holds(const struct target *target, const struct frame *frames, size_t count) {
    size_t index = 0;
    while (index < count && !is_at(target, &frames[index])) {
        index++;
    }
    if (*target->caller) {
        for (index++; index < count && frames[index].function != target->from;) {
            index++;
        }
    }
    return index < count;
}

/* A program's own lock() would give every lock one name. */
static bool only_locks(const struct function *function) {
    static const char *const endings[] = {"lock", "acquire", "lock_guard", "mutex"};
    size_t length = strlen(function->name);
    for (size_t index = 0; index < COUNT_OF(endings); index++) {
        size_t size = strlen(endings[index]);
        const char *end = length >= size ? function->name + length - size : "";
        bool own_word =
            length == size ||
            (length > size && (!isalpha((unsigned char)end[-1]) || isupper((unsigned char)*end)));
        if (own_word && strcasecmp(end, endings[index]) == 0) {
            return true;
        }
    }
    return false;
}

const struct frame *target_lock_user(const struct frame *frames, size_t count) {
    const struct frame *fallback = NULL;
    for (const struct frame *frame = frames; frame < frames + count; frame++) {
        enum origin origin = frame->function->origin;
        if (origin == ORIGIN_PROGRAM && !only_locks(frame->function)) {
            return frame;
        }
        if (origin != ORIGIN_RUNTIME &&
            (!fallback || (origin == ORIGIN_PROGRAM && fallback->function->origin != origin))) {
            fallback = frame;
        }
    }
    return fallback;
}

char *target_lock_name(const struct frame *user) {
    if (!user) {
        return must_have(strdup("[unknown]"));
    }
    return user->line
               ? text_format("%s@%s:%u", user->function->name, basename(user->file), user->line)
               : must_have(strdup(user->function->name));
}
