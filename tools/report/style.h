/* Emphasis for a terminal. Anywhere else, and under NO_COLOR, each style is the empty string. */
#ifndef TOOLS_REPORT_STYLE_H
#define TOOLS_REPORT_STYLE_H

#include <stdio.h>

enum style { STYLE_PLAIN, STYLE_STRONG, STYLE_WARNING };

const char *style_code(FILE *stream, enum style style);

#endif
