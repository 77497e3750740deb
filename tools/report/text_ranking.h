/* The part of a text report that only a profile has. */
#ifndef TOOLS_REPORT_TEXT_RANKING_H
#define TOOLS_REPORT_TEXT_RANKING_H

#include <jansson.h>
#include <stdio.h>

void text_ranking_render(FILE *stream, const json_t *result);

#endif
