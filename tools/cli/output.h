/* The single files of --json and `report -o`, written whole or not at all. A new one is private to
 * the user. The path "-" is standard output. */
#ifndef TOOLS_CLI_OUTPUT_H
#define TOOLS_CLI_OUTPUT_H

#include "common/error.h"

#include <stdio.h>

struct output {
    const char *path;
    FILE *stream;
    char *bytes;
    size_t size;
};

/* For use before the work, so that none is lost to a slip in typing the path. */
bool output_check(const char *path, struct error *error);

/* What goes to the stream reaches the file in output_close. */
FILE *output_open(struct output *output, const char *path);
bool output_close(struct output *output, struct error *error);

/* As output_close, by way of a draft that the caller names. Returns false and sets errno. */
bool output_close_by(struct output *output, const char *draft);

/* Only trying tells: access() says yes to root on file systems that take no new files. */
bool output_can_create(const char *path);

/* Reports errno. Returns false. */
bool output_fail(const char *path, int status, struct error *error);

#endif
