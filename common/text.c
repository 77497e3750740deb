#include "common/text.h"

#include "common/error.h"

#include <ctype.h>
#include <locale.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

/* Returns the length of the UTF-8 character at `text`, or 0 if it is malformed. */
static size_t decode(const char *text, uint32_t *code) {
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    *code = bytes[0];
    if (*code < 0x80) {
        return 1;
    }
    if (*code < 0xc0 || *code >= 0xf8) {
        return 0;
    }
    size_t length = 2 + (size_t)(*code >= 0xe0) + (size_t)(*code >= 0xf0);
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (bytes[i] & 0x3fU);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < smallest[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

/* Controls, and the marks that reverse the direction of what follows. */
static bool acts_on_terminal(uint32_t code) {
    return code < 0x20 || (code >= 0x7f && code < 0xa0) || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

static char *escaped(const char *text, bool for_terminal) {
    enum { ESCAPE_LENGTH = 4 };
    char *copy = must_allocate(strlen(text) + 1, ESCAPE_LENGTH);
    char *end = copy;
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        if (length == 0 || (for_terminal && acts_on_terminal(code))) {
            end += snprintf(end, ESCAPE_LENGTH + 1, "\\x%02x", (unsigned char)*text++);
        } else {
            end = mempcpy(end, text, length);
            text += length;
        }
    }
    return copy;
}

char *text_valid(const char *text) { return escaped(text, false); }

char *text_printable(const char *text) { return escaped(text, true); }

char *text_mended(const char *text) {
    char *copy = must_allocate(strlen(text) + 1, sizeof "\ufffd" - 1);
    for (char *end = copy; *text;) {
        uint32_t code;
        size_t length = decode(text, &code);
        end = length ? mempcpy(end, text, length) : stpcpy(end, "\ufffd");
        text += length ? length : 1;
    }
    return copy;
}

char *text_unlinked(const char *text) {
    char *printable = text_printable(text);
    char *copy = must_allocate(2 * strlen(printable) + 1, 1);
    char *end = copy;
    for (const char *at = printable; *at; at++) {
        *end++ = *at;
        if (at[0] == ']' && at[1] == '(') {
            *end++ = ' ';
        }
    }
    free(printable);
    return copy;
}

int text_hex_byte(const char *text) {
    if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1])) {
        return -1;
    }
    return (int)strtol((char[]){text[0], text[1], '\0'}, NULL, 16);
}

char *text_unescaped(const char *text) {
    char *copy = must_allocate(strlen(text) + 1, 1);
    for (char *end = copy; *text; end++) {
        int byte = text[0] == '\\' && text[1] == 'x' ? text_hex_byte(text + 2) : -1;
        *end = (char)(byte >= 0x80 ? byte : *text);
        text += byte >= 0x80 ? sizeof "\\xNN" - 1 : 1;
    }
    return copy;
}

size_t text_width(const char *text) {
    /* The process stays in the C locale, so that numbers read and print the same everywhere. */
    static locale_t utf8;
    utf8 = utf8 ? utf8 : newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    locale_t before = uselocale(utf8);
    size_t width = 0;
    while (*text) {
        uint32_t code;
        size_t length = decode(text, &code);
        int columns = wcwidth((wchar_t)code);
        width += columns < 0 ? 1 : (size_t)columns;
        text += length ? length : 1;
    }
    uselocale(before);
    return width;
}

static size_t space_length(const char *text) {
    uint32_t code;
    size_t length = decode(text, &code);
    bool space = code < 0x80 ? isspace((int)code) != 0
                             : code == 0xa0 || (code >= 0x2000 && code <= 0x200b) ||
                                   code == 0x202f || code == 0x3000 || code == 0xfeff;
    return space ? length : 0;
}

const char *text_skip_space(const char *text) {
    for (size_t length; (length = space_length(text)) != 0;) {
        text += length;
    }
    return text;
}

char *text_trim(char *text) {
    text += text_skip_space(text) - text;
    char *end = text;
    while (*text_skip_space(end)) {
        end += text_skip_space(end) - end + 1;
    }
    *end = '\0';
    return text;
}

bool text_take(const char **text, const char *word) {
    const char *start = text_skip_space(*text);
    size_t length = strlen(word);
    if (strncasecmp(start, word, length) != 0) {
        return false;
    }
    *text = start + length;
    return true;
}

static bool same_letter(char a, char b) {
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

size_t text_distance(const char *a, const char *b) {
    size_t rows = strlen(a) + 1;
    size_t columns = strlen(b) + 1;
    size_t *cost = must_allocate(rows * columns, sizeof *cost);
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < columns; j++) {
            size_t at = i * columns + j;
            if (i == 0 || j == 0) {
                cost[at] = i + j;
                continue;
            }
            cost[at] = smaller(smaller(cost[at - 1], cost[at - columns]) + 1,
                               cost[at - columns - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1])) {
                cost[at] = smaller(cost[at], cost[at - 2 * columns - 2] + 1);
            }
        }
    }
    size_t distance = cost[rows * columns - 1];
    free(cost);
    return distance;
}

void text_append(char *buffer, size_t size, const char *format, ...) {
    size_t used = strlen(buffer);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(buffer + used, size - used, format, arguments);
    va_end(arguments);
}

char *text_format(const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    return must_have(length < 0 ? NULL : text);
}

char *text_quoted(const char *text) {
    size_t plain = 0;
    while (isalnum((unsigned char)text[plain]) ||
           (text[plain] && strchr("_-+=:,./@%", text[plain]))) {
        plain++;
    }
    if (plain && !text[plain]) {
        return must_have(strdup(text));
    }
    char *quoted = must_allocate(4 * strlen(text) + 3, 1);
    char *end = stpcpy(quoted, "'");
    for (; *text; text++) {
        end = *text == '\'' ? stpcpy(end, "'\\''") : mempcpy(end, text, 1);
    }
    *end = '\'';
    return quoted;
}
