/* The numbers that users write: decimals, counts, probabilities and durations. Each reader takes a
 * whole text, allows spaces between its parts, and returns false for anything else. */
#ifndef TOOLS_CLI_NUMBER_H
#define TOOLS_CLI_NUMBER_H

#include <stdbool.h>
#include <stdint.h>

#define NUMBER_CHANCE_FORMS "a probability from 0 to 1, written as 0.4, 7/8 or 40%"

/* Steps *text over a finite decimal that is not negative. */
bool number_take(const char **text, double *value);

bool number_decimal(const char *text, double *value);
bool number_count(const char *text, uint64_t lowest, uint64_t highest, uint64_t *value);
/* As a count, but also in k, M or G; for bytes those are powers of 1024, and may go on with B or
 * iB. */
bool number_large(const char *text, uint64_t lowest, uint64_t highest, uint64_t *value);
bool number_bytes(const char *text, uint64_t lowest, uint64_t highest, uint64_t *value);
bool number_chance(const char *text, double *chance);
bool number_duration(const char *text, double *ns);
/* As a duration, but also in minutes, hours or plain seconds. */
bool number_span(const char *text, double *ns);

/* What to add to the complaint about `text`: a remark if it has a decimal comma, or "". */
const char *number_comma_hint(const char *text);

#endif
