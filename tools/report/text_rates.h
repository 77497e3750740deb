/* The tables of throughput and latency in a text report. */
#ifndef TOOLS_REPORT_TEXT_RATES_H
#define TOOLS_REPORT_TEXT_RATES_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* `compared` adds the baseline's figures. */
void text_rates_render(FILE *stream, const json_t *result, bool compared);

#endif
