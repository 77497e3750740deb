/* Notes in a fresh result what its source files are like, so that a reader can tell later whether
 * its line numbers still hold. No text of theirs is stored. */
#ifndef TOOLS_REPORT_STAMPS_H
#define TOOLS_REPORT_STAMPS_H

#include "tools/analysis/recording.h"

#include <jansson.h>

/* Adds "sources", and gives ranked regions the places of their markers. A run has no recording. */
void stamps_add(json_t *result, const struct recording *recording);

#endif
