/* Command-line options from a table, which also makes the help text. */
#ifndef TOOLS_CLI_OPTIONS_H
#define TOOLS_CLI_OPTIONS_H

#include "common/error.h"

#include <stdint.h>

struct option_rule {
    const char *name;
    char letter;       /* 0 if it has no short form */
    const char *value; /* its name in the help; NULL for a flag */
    const char *help;  /* NULL leaves the option out of the help */
    /* With no function, the option sets the `bool` or `const char *` at `offset` in the settings.
     */
    bool (*apply)(void *settings, const char *value, struct error *error);
    size_t offset;
};

struct option_table {
    const char *command;
    const char *operands;
    const char *summary;
    const char *examples;      /* whole lines */
    bool operands_end_options; /* what follows a program's name is the program's */
    const struct option_rule *rules;
    size_t count;
};

/* `argv` starts with the command's name. Returns the operands, or NULL on an error. Answers --help
 * itself and exits. */
char **options_parse(const struct option_table *table, int argc, char **argv, void *settings,
                     struct error *error);

/* Reads an option's whole number, which may end in k, M or G. */
bool options_count(const char *name, const char *value, uint64_t least, uint64_t most,
                   uint64_t *count, struct error *error);

#endif
