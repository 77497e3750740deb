/* What an executable or library on disk says about itself. */
#ifndef TOOLS_CLI_ELF_FILE_H
#define TOOLS_CLI_ELF_FILE_H

#include "tools/cli/region_names.h"

#include <limits.h>

struct elf_facts {
    bool is_32_bit;
    bool is_foreign; /* not for x86-64 */
    bool is_go;
    bool starts_programs;  /* which implies the next */
    bool loads_code;       /* may also call dlopen, and so meet markers that are not here */
    const char *sanitizer; /* its name, or NULL */
    char loader[PATH_MAX]; /* empty if statically linked */
};

/* Also adds the file's markers to `names`. Returns false if it is not readable as ELF. */
bool elf_file_inspect(const char *path, struct elf_facts *facts, struct region_names *names);

#endif
