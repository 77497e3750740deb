#include "tools/cli/ini.h"

#include "common/text.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns NULL for UTF-8. Wide text without a mark shows by the zeroes in its first character. */
static const char *wide_encoding(const char *bytes, size_t size) {
    static const struct {
        const char *name;
        const char *start; /* '?' is any byte but zero */
        size_t length;
    } signs[] = {
        {"UTF-32LE", "\xff\xfe\0\0", 4}, {"UTF-32BE", "\0\0\xfe\xff", 4},
        {"UTF-16LE", "\xff\xfe", 2},     {"UTF-16BE", "\xfe\xff", 2},
        {"UTF-16LE", "?\0", 2},          {"UTF-16BE", "\0?", 2},
    };
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        bool matches = size >= signs[i].length;
        for (size_t at = 0; matches && at < signs[i].length; at++) {
            matches = signs[i].start[at] == '?' ? bytes[at] != 0 : bytes[at] == signs[i].start[at];
        }
        if (matches) {
            return signs[i].name;
        }
    }
    return NULL;
}

/* A byte-order mark stays in the text, where it counts as white space. */
static bool decode(struct ini *ini, const char *bytes, size_t size) {
    const char *encoding = wide_encoding(bytes, size);
    size_t room = 2 * size;
    char *end = ini->text = must_allocate(room + 1, 1);
    if (encoding) {
        iconv_t converter = iconv_open("UTF-8", encoding);
        if ((intptr_t)converter == -1) {
            return false;
        }
        size_t converted = iconv(converter, (char **)&bytes, &size, &end, &room);
        iconv_close(converter);
        if (converted == (size_t)-1) {
            return false;
        }
    } else {
        end = mempcpy(end, bytes, size);
    }
    return strlen(ini->text) == (size_t)(end - ini->text);
}

/* If `text` starts with a quoted string, cuts it out in place and sets *rest to what follows. */
static char *take_quoted(char *text, char **rest) {
    static const char *const quotes[][2] = {
        {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};
    for (size_t i = 0; i < COUNT_OF(quotes); i++) {
        size_t length = strlen(quotes[i][0]);
        char *close =
            strncmp(text, quotes[i][0], length) == 0 ? strstr(text + length, quotes[i][1]) : NULL;
        if (close) {
            *close = '\0';
            *rest = close + strlen(quotes[i][1]);
            return text + length;
        }
    }
    return NULL;
}

static bool is_blank(const char *text) {
    text = text_skip_space(text);
    return *text == '\0' || *text == ';' || *text == '#' || strncmp(text, "//", 2) == 0;
}

/* Returns NULL if something other than a comment follows a quoted string. */
static char *unquoted(char *text) {
    text = text_trim(text);
    char *rest;
    char *inside = take_quoted(text, &rest);
    if (inside) {
        return is_blank(rest) ? inside : NULL;
    }
    return text;
}

/* A comment after a value follows a space, so that a name may hold its mark. */
static char *value_of(char *text) {
    char *rest;
    char *inside = take_quoted(text + (text_skip_space(text) - text), &rest);
    if (inside) {
        return is_blank(rest) ? inside : NULL;
    }
    char *end = text;
    while (*end && !(text_skip_space(end) != end && is_blank(end))) {
        end++;
    }
    *end = '\0';
    return text_trim(text);
}

static bool add_section(struct ini *ini, char *text, unsigned line, struct error *error) {
    /* A name may hold brackets itself, as in [operator[]]. */
    char *close = strchr(text, ']');
    while (close && !is_blank(close + 1)) {
        close = strchr(close + 1, ']');
    }
    if (close) {
        *close = '\0';
    }
    const char *name = close ? unquoted(text + 1) : NULL;
    if (!name) {
        return FAIL(error, STATUS_USAGE, "bad section heading; expected [REGION] alone on a line");
    }
    ini->sections = must_grow(ini->sections, ini->count, sizeof *ini->sections);
    ini->sections[ini->count++] = (struct ini_section){.name = name, .line = line};
    return true;
}

static bool add_entry(struct ini *ini, char *text, unsigned line, struct error *error) {
    char *separator = strpbrk(text, "=:");
    if (!separator) {
        return FAIL(error, STATUS_USAGE,
                    "cannot read \"%.200s\"; expected [REGION], KEY = VALUE, or a comment after #",
                    text);
    }
    *separator = '\0';
    struct ini_entry entry = {unquoted(text), value_of(separator + 1), line};
    if (!entry.key || !entry.value) {
        return FAIL(error, STATUS_USAGE, "text follows a closing quote; expected KEY = VALUE");
    }
    if (ini->count == 0) {
        return FAIL(error, STATUS_USAGE,
                    "\"%.200s\" is in no section; put a [REGION] line above it", entry.key);
    }
    struct ini_section *section = &ini->sections[ini->count - 1];
    const struct ini_entry *earlier = ini_find(section, entry.key);
    if (earlier) {
        return FAIL(error, STATUS_USAGE, "\"%.200s\" was already set on line %u; keep one",
                    entry.key, earlier->line);
    }
    section->entries = must_grow(section->entries, section->count, sizeof entry);
    section->entries[section->count++] = entry;
    return true;
}

static char *take_line(char **rest) {
    char *line = *rest;
    char *end = line + strcspn(line, "\r\n");
    /* Text that has been through two conversions ends its lines in CR CR LF. */
    size_t returns = strspn(end, "\r");
    if (*end) {
        *rest = end + (end[returns] == '\n' ? returns : 0) + 1;
    } else {
        *rest = NULL;
    }
    *end = '\0';
    return text_trim(line);
}

bool ini_parse(struct ini *ini, const char *path, const char *bytes, size_t size,
               struct error *error) {
    *ini = (struct ini){.path = path};
    if (size > INI_MAX_SIZE) {
        return FAIL(error, STATUS_USAGE, "%s is over 1 MiB, too large for a specification", path);
    }
    if (!decode(ini, bytes, size)) {
        return FAIL(error, STATUS_USAGE, "%s is not a text file; save it as UTF-8 or UTF-16", path);
    }
    /* DOS editors end a file with Ctrl-Z. */
    char *last = strrchr(ini->text, '\x1a');
    if (last && is_blank(last + 1)) {
        *last = '\0';
    }
    char *rest = ini->text;
    for (unsigned line = 1; rest; line++) {
        char *text = take_line(&rest);
        if (!is_blank(text) && !(*text == '[' ? add_section : add_entry)(ini, text, line, error)) {
            return FAIL_AT(error, "%s:%u", path, line);
        }
    }
    return true;
}

bool ini_load(struct ini *ini, const char *path, struct error *error) {
    *ini = (struct ini){.path = path};
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return FAIL(error, STATUS_USAGE, "cannot read %s: %s", path, strerror(errno));
    }
    char *bytes = must_allocate(INI_MAX_SIZE + 1, 1);
    size_t size = fread(bytes, 1, INI_MAX_SIZE + 1, file);
    bool loaded = false;
    if (ferror(file)) {
        error_set(error, STATUS_USAGE, "cannot read %s: %s", path, strerror(errno));
    } else {
        loaded = ini_parse(ini, path, bytes, size, error);
    }
    free(bytes);
    fclose(file);
    return loaded;
}

void ini_free(struct ini *ini) {
    for (size_t i = 0; i < ini->count; i++) {
        free(ini->sections[i].entries);
    }
    free(ini->sections);
    free(ini->text);
    *ini = (struct ini){0};
}

const struct ini_entry *ini_find(const struct ini_section *section, const char *key) {
    for (size_t i = 0; i < section->count; i++) {
        if (strcasecmp(section->entries[i].key, key) == 0) {
            return &section->entries[i];
        }
    }
    return NULL;
}
