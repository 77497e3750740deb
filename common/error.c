#include "common/error.h"

#include "common/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void error_set(struct error *error, int status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    error->status = status;
}

void error_prefix(struct error *error, const char *format, ...) {
    struct error cause = *error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    text_append(error->text, sizeof error->text, ": %s", cause.text);
}

int error_report(const struct error *error) {
    char *printable = text_printable(error->text);
    fprintf(stderr, "warpsight: %s\n", printable);
    free(printable);
    return error->status;
}

void *must_have(void *allocation) {
    if (!allocation) {
        fputs("warpsight: out of memory\n", stderr);
        exit(STATUS_FAILED);
    }
    return allocation;
}

void *must_allocate(size_t count, size_t size) {
    return must_have(calloc(count ? count : 1, size));
}

void *must_grow(void *array, size_t count, size_t size) {
    bool full = (count & (count - 1)) == 0;
    char *grown = full ? must_have(reallocarray(array, count ? 2 * count : 1, size)) : array;
    memset(grown + count * size, 0, size);
    return grown;
}
