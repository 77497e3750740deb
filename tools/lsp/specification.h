/* Checks a buffer that holds a specification, by the rules of `warpsight run --spec`. */
#ifndef TOOLS_LSP_SPECIFICATION_H
#define TOOLS_LSP_SPECIFICATION_H

#include "tools/cli/warps.h"
#include "tools/lsp/buffers.h"

struct specification {
    struct warps warps; /* whole only if there is no fault */
    struct specification_fault {
        unsigned line;
        struct error error;
    } * faults;
    size_t fault_count;
};

/* Returns false, with nothing to free, if the buffer is something else. It is a specification if
 * its language is "warpsight", its name ends in .warps, or it is an INI file with one of our keys.
 */
bool specification_check(struct specification *specification, const struct buffer *buffer);
void specification_free(struct specification *specification);

#endif
