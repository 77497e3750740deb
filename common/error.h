/* How the tools fail. A function that can fail returns false (or NULL) and fills in the caller's
 * `struct error`; only a command prints it. Not for the runtime: these functions use stdio. */
#ifndef COMMON_ERROR_H
#define COMMON_ERROR_H

#include <stdbool.h>
#include <stddef.h>

enum status {
    STATUS_OK = 0,
    STATUS_FAILED = 1,
    STATUS_USAGE = 2, /* the request is wrong */
    STATUS_NOT_EXECUTABLE = 126,
    STATUS_NOT_FOUND = 127,
    STATUS_SIGNAL_BASE = 128,
};

struct error {
    int status;      /* what the command exits with */
    char text[2048]; /* one line: the thing, the cause and the remedy */
};

void error_set(struct error *error, int status, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Puts "PLACE: " before the text. */
void error_prefix(struct error *error, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The same as expressions that are false, for `return FAIL(...)`. */
#define FAIL(...) (error_set(__VA_ARGS__), false)
#define FAIL_AT(...) (error_prefix(__VA_ARGS__), false)

/* Prints to standard error and returns the status. */
int error_report(const struct error *error);

/* No tool can do anything useful without memory, so these end the process instead of failing. */
void *must_have(void *allocation) __attribute__((returns_nonnull));
void *must_allocate(size_t count, size_t size) __attribute__((returns_nonnull)); /* zeroed */
/* Makes room for element `count` and zeroes it. The array must have come from these calls. */
void *must_grow(void *array, size_t count, size_t size) __attribute__((returns_nonnull));

/* Grows an array by one zeroed element, and points to it. */
#define APPEND(array, count)                                                                       \
    ((array) = must_grow(array, count, sizeof *(array)), &(array)[(count)++])

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#endif
