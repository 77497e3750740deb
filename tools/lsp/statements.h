/* Just enough of C and C++ to find where statements begin and end. In doubt, the answer is no. */
#ifndef TOOLS_LSP_STATEMENTS_H
#define TOOLS_LSP_STATEMENTS_H

#include <stdbool.h>

/* Whether the lines from `from` up to `to` are whole statements of one block in a function that
 * runs at run time, which control enters only at their start and leaves only at their end. */
bool statements_are_whole(const char *text, const char *from, const char *to);

/* The next preprocessor directive or, if code comes first, that. `end` is set to just after it. */
const char *statements_next(const char *at, const char **end);

#endif
