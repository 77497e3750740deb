/* Renders a result document for a terminal. It reads nothing but the document, so a stored result
 * looks as it did when it was fresh. */
#ifndef TOOLS_REPORT_TEXT_REPORT_H
#define TOOLS_REPORT_TEXT_REPORT_H

#include "common/error.h"

#include <jansson.h>
#include <stdio.h>

/* Fails if the document lacks something that the report shows. */
bool text_report_check(const json_t *result, struct error *error);

void text_report_render(FILE *stream, const json_t *result);

#endif
