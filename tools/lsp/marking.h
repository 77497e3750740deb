/* Puts region markers around whole lines of C or C++. */
#ifndef TOOLS_LSP_MARKING_H
#define TOOLS_LSP_MARKING_H

#include "tools/lsp/buffers.h"

/* The TextEdits, with the header's #include if that is missing. Null unless the lines are whole
 * statements of one block that control leaves only at their end: around anything else, markers
 * would change the program or leave their region open. */
json_t *marking_edits(const struct buffer *buffer, unsigned first, unsigned last);

#endif
