/* FILE:LINE: note: MESSAGE, as editors expect of a compiler. */
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/exports.h"

#include <stdlib.h>

/* Takes over `line`. */
static void print(FILE *stream, char *line) {
    char *printable = text_printable(line);
    fprintf(stream, "%s\n", printable);
    free(printable);
    free(line);
}

static char *line_of(struct study *study, const struct finding *finding) {
    struct whereabouts place = study_locate(study, finding);
    char *message = finding_message(finding);
    char *line;
    if (place.source) {
        line = text_format("%s:%u: note: %s%s%s",
                           place.source->path ? place.source->path : finding->file, place.line,
                           message, place.note ? "; this file " : "", place.note ? place.note : "");
    } else {
        line = text_format("warpsight: note: %s", message);
    }
    free(message);
    return line;
}

void export_compiler(FILE *stream, struct study *study) {
    for (size_t index = 0; index < study->findings.count; index++) {
        print(stream, line_of(study, &study->findings.items[index]));
    }
    size_t index;
    const json_t *warning;
    json_array_foreach(json_object_get(study->result, "warnings"), index, warning) {
        print(stream, text_format("warpsight: warning: %s", text_of(warning)));
    }
}
