/* A profile for Coz's viewer. Each replay stands for one experiment that did the whole work. */
#include "common/text.h"
#include "tools/report/exports.h"

#include <inttypes.h>
#include <stdlib.h>

/* The viewer plots a target that has ten points, one of them at zero, and a few visits in each. */
enum { STEPS = 10, VISITS = 100 };

static void print_experiment(FILE *stream, const struct change *change, int step, double seconds) {
    char *name = text_printable(change->finding->target);
    fprintf(stream,
            "experiment\tselected=%s\tspeedup=%.2f\tduration=%.0f\tselected-samples=%" PRIu64 "\n"
            "throughput-point\tname=whole run\tdelta=%d\n",
            name, (double)step / STEPS, seconds * 1e9, change->supposition.samples, VISITS);
    free(name);
}

void export_coz(FILE *stream, struct study *study) {
    size_t count = study_affordable(study, STEPS, SIZE_MAX);
    struct question *questions = must_allocate(count * STEPS + 1, sizeof *questions);
    struct supposition *warps = must_allocate(count * STEPS, sizeof *warps);
    for (size_t index = 0; index < count * STEPS; index++) {
        const struct change *change = &study->changes[index / STEPS];
        warps[index] =
            supposition_removing(&change->supposition, (double)(index % STEPS + 1) / STEPS);
        questions[index] = study_question(study, change);
        questions[index].warps = &warps[index];
    }
    struct question *baseline = &questions[count * STEPS];
    *baseline = study_question(study, NULL);
    replay_answer(&study->script, questions, count * STEPS + 1);
    for (size_t index = 0; index < count * STEPS; index++) {
        const struct change *change = &study->changes[index / STEPS];
        if (index % STEPS == 0) {
            print_experiment(stream, change, 0, baseline->seconds);
        }
        if (questions[index].seconds > 0) {
            print_experiment(stream, change, (int)(index % STEPS) + 1, questions[index].seconds);
        }
    }
    if (count < study->change_count) {
        study_note(study, "the recording is long, so only the best %zu of %zu targets are exported",
                   count, study->change_count);
    } else if (!count) {
        study_note(study, "the profile ranks nothing, so there is nothing to plot");
    }
    free(warps);
    free(questions);
}
