#include "runtime/environment.h"

#include "runtime/engine.h"

#include <dlfcn.h>
#include <limits.h>
#include <unistd.h>

#define PRELOAD "LD_PRELOAD="
#define SESSION SESSION_ENV "="
/* Marks the start of what we added. The loader heeds the last LD_PRELOAD, and getenv the first. */
#define ADDED "WARPSIGHT_ADDED=1"

enum { ADDED_COUNT = 3, SESSION_SIZE = 128, MOST_VARIABLES = 1 << 13 };

static char session_entry[SESSION_SIZE];
static char library[PATH_MAX];

static char *const *find_in(char *const *entries, const char *name_and_equals) {
    for (char *const *entry = entries; entry && *entry; entry++) {
        if (sys_after_prefix(*entry, name_and_equals)) {
            return entry;
        }
    }
    return NULL;
}

static const char *value_in(char *const *entries, const char *name_and_equals) {
    char *const *entry = find_in(entries, name_and_equals);
    const char *value = entry ? sys_after_prefix(*entry, name_and_equals) : NULL;
    return value && *value ? value : NULL;
}

char **environment_find(const char *name_and_equals) {
    return (char **)find_in(environ, name_and_equals);
}

const char *environment_value(const char *name_and_equals) {
    return value_in(environ, name_and_equals);
}

static char *append(char *to, const char *text) {
    size_t length = sys_length(text);
    __builtin_memcpy(to, text, length + 1);
    return to + length;
}

void environment_take_over(void) {
    char **entry = environment_find(SESSION);
    Dl_info ours = {0};
    if (entry && sys_length(*entry) < sizeof session_entry &&
        dladdr((void *)environment_take_over, &ours) &&
        sys_length(ours.dli_fname) < sizeof library) {
        append(session_entry, *entry);
        append(library, ours.dli_fname);
    }
    if ((entry = environment_find(ADDED))) {
        size_t added = 0;
        while (entry[added] && added < ADDED_COUNT) {
            added++;
        }
        do {
            entry[0] = entry[added];
        } while (*entry++);
    }
}

static bool preloads_us(const char *list) {
    for (const char *at = list; at && *at; at++) {
        if (sys_after_prefix(at, library)) {
            return true;
        }
    }
    return false;
}

static size_t count_of(char *const *entries) {
    size_t count = 0;
    while (entries && entries[count]) {
        count++;
    }
    return count;
}

/* The copy is made on the caller's stack, so a huge environment is left alone. */
static bool needs_extending(char *const *given) {
    const char *preload = value_in(given, PRELOAD);
    const char *session = value_in(given, SESSION);
    /* Another session is that of a warpsight which runs under this one. */
    bool is_ours = !session || sys_after_prefix(session_entry + sizeof SESSION - 1, session);
    return *session_entry && is_ours && !(session && preloads_us(preload)) &&
           count_of(given) + (preload ? sys_length(preload) / sizeof(char *) : 0) < MOST_VARIABLES;
}

size_t environment_room(char *const *given) {
    if (!needs_extending(given)) {
        return 1;
    }
    const char *theirs = value_in(given, PRELOAD);
    size_t text_size = sizeof PRELOAD ":" + sys_length(library) + (theirs ? sys_length(theirs) : 0);
    return count_of(given) + ADDED_COUNT + 2 + text_size / sizeof(char *);
}

char *const *environment_extend(char *const *given, char **room) {
    if (!needs_extending(given)) {
        return given;
    }
    size_t count = count_of(given);
    const char *theirs = value_in(given, PRELOAD);
    char *preload = (char *)(room + count + ADDED_COUNT + 1);
    append(append(append(append(preload, PRELOAD), library), theirs ? ":" : ""),
           theirs ? theirs : "");
    for (size_t index = 0; index < count; index++) {
        room[index] = given[index];
    }
    room[count] = ADDED;
    room[count + 1] = preload;
    room[count + 2] = session_entry;
    room[count + ADDED_COUNT] = NULL;
    return room;
}
