/* The HTML report: one file that holds the page in page/, the chart library, and a study's figures
 * as JSON. page/data.d.ts describes that JSON. */
#ifndef TOOLS_REPORT_HTML_REPORT_H
#define TOOLS_REPORT_HTML_REPORT_H

#include "tools/analysis/trace.h"
#include "tools/report/study.h"

void html_report_render(FILE *stream, struct study *study);

/* The parts that have files of their own. All but the last need the recording. */
void html_add_timelines(json_t *data, struct study *study, const struct question *baseline);
json_t *html_locks(struct study *study, const struct trace *baseline);
json_t *html_scaling(struct study *study);
json_t *html_speedups(const struct study *study);
json_t *html_sources(struct study *study);

#endif
