/* A profile for Coz's viewer. Each replay stands for one experiment that did the whole work. */
#include "common/text.h"
#include "tools/report/exports.h"

#include <inttypes.h>
#include <stdlib.h>

/* The viewer plots a target that has ten points, one of them at zero, and a few visits in each. */
enum { VISITS = 100 };

static void print_experiment(FILE *stream, const struct change *change, int step, double seconds) {
    char *name = text_printable(change->finding->target);
    fprintf(stream,
            "experiment\tselected=%s\tspeedup=%.2f\tduration=%.0f\tselected-samples=%" PRIu64 "\n"
            "throughput-point\tname=whole run\tdelta=%d\n",
            name, (double)step / STUDY_CURVE_STEPS, seconds * 1e9, change->supposition.samples,
            VISITS);
    free(name);
}

void export_coz(FILE *stream, struct study *study) {
    size_t count;
    struct curve *curves = study_curves(study, &count);
    for (size_t index = 0; index < count; index++) {
        for (int step = 0; step <= STUDY_CURVE_STEPS; step++) {
            if (curves[index].seconds[step] > 0) {
                print_experiment(stream, &study->changes[index], step, curves[index].seconds[step]);
            }
        }
    }
    if (count < study->change_count) {
        study_note(study, "the recording is long, so only the best %zu of %zu targets are exported",
                   count, study->change_count);
    } else if (!count) {
        study_note(study, "the profile ranks nothing, so there is nothing to plot");
    }
    free(curves);
}
