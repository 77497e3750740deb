/* The code and static data of a program: stacks unwound, addresses named, and names found.
 *
 * Everything is read on first use and cached, so a known address costs a hash lookup. What these
 * functions return lives as long as the space or any relative of it, even once its module is
 * unloaded or the process has ended. One thread at a time may use a space and its relatives. */
#ifndef TOOLS_ANALYSIS_SPACE_H
#define TOOLS_ANALYSIS_SPACE_H

#include "common/snapshot.h"
#include "tools/analysis/function.h"

#include <sys/types.h>

struct space;

/* Has no modules until the first space_refresh. */
struct space *space_of_process(pid_t pid);

/* Another process image. Relatives share modules, and so functions and places, but each finds and
 * spells names among its own modules only. */
struct space *space_of_relative(struct space *relative, pid_t pid);

/* A relative that starts with the mappings of `parent`. */
struct space *space_of_fork(struct space *parent, pid_t pid);

/* For checking names before a program starts. The first path is the executable. Addresses that
 * come from such a space mean nothing. */
struct space *space_of_files(const char *const *paths, size_t count);

/* A process that is gone: `maps` is as /proc listed them, and `folder` has copies of its modules at
 * space_copy_path, which the caller frees. The relative may be null. */
struct space *space_of_copies(struct space *relative, const char *maps, const char *executable,
                              const char *folder);
char *space_copy_path(const char *folder, uint64_t device, uint64_t inode);

void space_free(struct space *space);

/* Reads the process's mappings again; keeps what it knew if the process has gone. Returns whether
 * the modules changed. space_unwind does this by itself when it meets an address in no module, but
 * not so often that generated code makes it slow. A library that takes over the addresses of an
 * unloaded one is noticed at the first new address 50 ms or more after the last refresh. */
bool space_refresh(struct space *space);

/* Rises whenever the modules change. */
unsigned space_generation(const struct space *space);

/* The same for a space and its forks, and different among other relatives. */
uint64_t space_lineage(const struct space *space);

/* The same for relatives that have the same modules, and so the same names. */
uint64_t space_fingerprint(const struct space *space);

struct frame {
    const struct function *function;
    const char *file; /* of the instruction, or of the call that was inlined; "" if unknown */
    unsigned line;
};

/* One instruction: the function that it belongs to, then those that this was inlined into. Code in
 * no module belongs to one function, "[unknown]". */
struct place {
    uint32_t id; /* dense from 0; addresses with equal frames share a place */
    uint32_t count;
    struct frame frames[];
};

const struct place *space_place_at(struct space *space, uint64_t address);

enum { SPACE_MAX_DEPTH = 256 };

/* Innermost first; a caller's place is that of its call. Returns how many, at least 1. `whole` says
 * whether the stack was followed to the start of the thread. */
size_t space_unwind(struct space *space, const struct snapshot *snapshot,
                    const struct place *places[SPACE_MAX_DEPTH], bool *whole);

/* The same as addresses, each with its frame's stack pointer. */
struct calls {
    uint64_t addresses[SPACE_MAX_DEPTH];
    uint64_t stacks[SPACE_MAX_DEPTH];
    size_t count;
    bool whole;
};
void space_unwind_calls(struct space *space, const struct snapshot *snapshot, struct calls *calls);

/* As function_select, over every function of the executable, inlined ones included; failing any
 * match there, over those of the libraries: the program's own, then the system's, then the loader,
 * then our runtime. Also takes any alias of a symbol, and MODULE+0xSTART. */
const struct function *space_find_function(struct space *space, const char *pattern,
                                           const char *where, bool *ambiguous, struct error *error);

/* Fails, naming the cause and the nearest lines that have code, unless some instruction comes from
 * this line or from a call inlined at it. `file` is as for function_path_matches. */
bool space_check_line(struct space *space, const char *file, unsigned line, const char *where,
                      struct error *error);

struct span {
    uint64_t from;
    uint64_t to;
};

/* The variable that holds `address`, demangled and without a suffix such as ".1"; or null. */
const char *space_variable_at(struct space *space, uint64_t address, struct span *span);

/* Every variable of that name, or with that end after "::". Returns how many, at most `room`; with
 * none, `error` lists the nearest names. The program's variables hide the system libraries'. */
size_t space_find_variable(struct space *space, const char *name, const char *where,
                           struct span *spans, size_t room, struct error *error);

enum instrumentation {
    INSTRUMENTED_NOT,
    INSTRUMENTED_PATCHABLE, /* -fpatchable-function-entry, with 5 or more NOPs after the entry */
    INSTRUMENTED_CALLS,     /* -finstrument-functions */
    INSTRUMENTED_MCOUNT,    /* -pg, with or without -mfentry */
};

/* One way into a function from outside it: the original or a clone, but not a .part or a .cold that
 * only the function itself reaches. */
struct entry {
    struct span code;
    uint64_t patch_at;   /* its first NOP, if patchable */
    uint32_t patch_size; /* from there to the first instruction boundary at or after 5 bytes */
};

enum { SPACE_MAX_ENTRIES = 16 };

struct entries {
    enum instrumentation instrumentation; /* of this function, which need not be its module's */
    bool also_inlined; /* somewhere it runs with no entry, and so with no hook but for _CALLS */
    size_t count;
    struct entry items[SPACE_MAX_ENTRIES];
};

/* `function` must have come from this space. It has no entries once its module is unloaded. */
struct entries space_entries(struct space *space, const struct function *function);

/* The function whose own code holds `address`, ignoring what was inlined there; or null. */
const struct function *space_function_at(struct space *space, uint64_t address);

enum detail { DETAIL_NONE, DETAIL_SYMBOLS, DETAIL_LINES };

/* What the module of this function offers: a stripped one has at most its exported symbols, which
 * counts as DETAIL_NONE. System libraries never offer lines. */
enum detail space_detail(struct space *space, const struct function *function);

/* The executable's file name, and what it offers; null if the mappings could not be read. */
const char *space_executable(const struct space *space, enum detail *detail);

#endif
