/* A study in the formats of other tools, one file to each. docs/reports.md describes them. */
#ifndef TOOLS_REPORT_EXPORTS_H
#define TOOLS_REPORT_EXPORTS_H

#include "tools/report/study.h"

void export_compiler(FILE *stream, struct study *study);
void export_sarif(FILE *stream, struct study *study);

/* These need the recording. */
void export_coz(FILE *stream, struct study *study);
void export_folded(FILE *stream, struct study *study);
void export_perfetto(FILE *stream, struct study *study);

#endif
