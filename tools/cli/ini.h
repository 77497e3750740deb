/* Reads an INI file as people save it: in UTF-8, UTF-16 or UTF-32, with any line ending, stray
 * spaces, quotes and comments. inih does not serve here, as it cuts section names at 49 bytes
 * without saying so and gives neither line numbers nor empty sections. */
#ifndef TOOLS_CLI_INI_H
#define TOOLS_CLI_INI_H

#include "common/error.h"

enum { INI_MAX_SIZE = 1 << 20 };

struct ini_entry {
    const char *key;
    const char *value;
    unsigned line;
};

struct ini_section {
    const char *name;
    unsigned line;
    struct ini_entry *entries;
    size_t count;
};

struct ini {
    const char *path; /* borrowed, for messages */
    char *text;       /* all other strings point into this */
    struct ini_section *sections;
    size_t count;
};

/* Call ini_free after either, whatever it returns. */
bool ini_load(struct ini *ini, const char *path, struct error *error);
bool ini_parse(struct ini *ini, const char *path, const char *bytes, size_t size,
               struct error *error);
void ini_free(struct ini *ini);

/* Keys match in any letter case. Returns NULL if there is none. */
const struct ini_entry *ini_find(const struct ini_section *section, const char *key);

#endif
