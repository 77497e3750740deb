/* One executable or library, read piece by piece as it is needed. Private to the space.
 *
 * Addresses here are the file's own; the process's are greater by the bias. A file that is missing
 * or damaged gives a module that knows less, never a failure. */
#ifndef TOOLS_ANALYSIS_MODULE_H
#define TOOLS_ANALYSIS_MODULE_H

#include "tools/analysis/space_store.h"

#include <gelf.h>

/* A name in an earlier rank hides the same name in later ones. */
enum module_rank {
    MODULE_EXECUTABLE,
    MODULE_LIBRARY,
    MODULE_SYSTEM,
    MODULE_LOADER, /* and the vDSO: both have private copies of libc's functions */
    MODULE_RUNTIME,
    MODULE_RANKS,
};

struct module_file {
    int descriptor;
    Elf *elf; /* null if there is no such file */
    const uint8_t *bytes;
    size_t size;
};

struct module {
    char *path;
    const char *name; /* the end of the path */
    enum module_rank rank;
    uint64_t device;
    uint64_t inode;
    uint64_t version; /* of the file: its size and time, as one number; zero if unknown */

    struct module_file file;
    struct module_file debug_file;
    bool debug_file_sought;
    void *own_image;
    uint64_t start_address;
    GElf_Phdr *segments;
    size_t segment_count;
    struct span extent;
    struct span code;

    struct space_map strings;
    struct space_map places; /* by address; the space's own */

    /* Each is null until its file first needs it. */
    struct module_frames *frames;
    struct module_symbols *symbols;
    struct module_plt *plt;
    struct module_dwarf *dwarf;
    struct module_routines *routines;
    struct module_index *index;
};

/* Takes over `descriptor`, which is negative if the file could not be opened. */
struct module *module_open(const char *path, int descriptor, bool executable);

/* Every process has the same one, so this reads our own. */
struct module *module_open_vdso(void);

/* The file stays mapped, but debug files that are named relative to it can no longer be found. */
void module_close_descriptor(struct module *module);

void module_free(struct module *module);

/* Takes over `descriptor`. Fails unless it is an ELF file for x86-64. */
bool module_file_open(struct module_file *file, int descriptor);
void module_file_close(struct module_file *file);
Elf_Scn *module_file_section(const struct module_file *file, const char *name, GElf_Shdr *header);

/* The separate debug file, found by build id or debug link. */
const struct module_file *module_debug_file(struct module *module);

const GElf_Phdr *module_segment_at(const struct module *module, uint64_t address);

/* What the file holds from `address` to the end of its segment; or null, and a size of 0. */
const uint8_t *module_bytes(const struct module *module, uint64_t address, size_t *size);

/* Copies that last as long as the module. Equal texts give the same pointer. */
const char *module_keep(struct module *module, const char *text, size_t length);
const char *module_adopt(struct module *module, char *allocated);

#endif
