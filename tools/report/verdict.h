/* A result's answer in a sentence, and the chief reasons to doubt it. */
#ifndef TOOLS_REPORT_VERDICT_H
#define TOOLS_REPORT_VERDICT_H

#include <jansson.h>

enum { VERDICT_SIZE = 4096 };

struct verdict {
    char answer[VERDICT_SIZE]; /* may hold control codes */
    char doubts[VERDICT_SIZE]; /* sentences, each after a space */
};

struct verdict verdict_of(const json_t *result);

#endif
