/* The parts of the text report that are for `sample`, `sim` and `run --precise`. */
#ifndef TOOLS_REPORT_TEXT_SIMULATION_H
#define TOOLS_REPORT_TEXT_SIMULATION_H

#include <jansson.h>
#include <stdio.h>

void text_simulation_render_sample(FILE *stream, const json_t *result);

/* Of a `sim` result, or the "simulation" of a run's. */
void text_simulation_render(FILE *stream, const json_t *simulation);
void text_simulation_render_footing(FILE *stream, const json_t *simulation);

#endif
