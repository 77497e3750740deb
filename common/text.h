/* Text that comes from users and their programs, and so may hold any bytes. For the tools only. */
#ifndef COMMON_TEXT_H
#define COMMON_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* A copy in valid UTF-8: a stray byte becomes the four characters \xNN. The caller frees it. */
char *text_valid(const char *text);

/* As text_valid, with everything that a terminal would act on spelt out in the same way. */
char *text_printable(const char *text);

/* As text_printable, with a space in each "](", since some viewers make [this](that) a link. */
char *text_unlinked(const char *text);

/* A copy in valid UTF-8 in which a stray byte stays one character, U+FFFD. */
char *text_mended(const char *text);

/* Undoes text_valid. */
char *text_unescaped(const char *text);

/* The value of the two hexadecimal digits at `text`, or -1. */
int text_hex_byte(const char *text);

/* A copy that a shell reads as one word, quoted only if it must be. */
char *text_quoted(const char *text);

/* Terminal columns taken by printable text. */
size_t text_width(const char *text);

/* Steps over white space, which includes no-break and zero-width spaces. */
const char *text_skip_space(const char *text);

/* Cuts white space from both ends, in place. */
char *text_trim(char *text);

/* Steps *text over `word` if that comes next, in any letter case. */
bool text_take(const char **text, const char *word);

/* Edits that turn one text into the other. Swapping neighbours is one; letter case is free. */
size_t text_distance(const char *a, const char *b);

/* Adds to the string in `buffer`, dropping what does not fit. */
void text_append(char *buffer, size_t size, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The caller frees the result. */
char *text_format(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

#endif
