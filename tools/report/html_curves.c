/* The report's speedup and scaling curves. */
#include "tools/report/document.h"
#include "tools/report/html_report.h"

#include <stdlib.h>

enum { MOST_CURVES = 64 };

json_t *html_scaling(struct study *study) {
    const json_t *scales = json_object_get(study->result, "scaling");
    size_t points = json_array_size(scales);
    size_t count = study_affordable(study, points, MOST_CURVES);
    /* The first row has no warp. It is replayed anew, in case the recording is not the whole. */
    struct question *questions = must_allocate((count + 1) * points, sizeof *questions);
    for (size_t index = 0; index < (count + 1) * points; index++) {
        size_t row = index / points;
        long long cores = count_at(json_array_get(scales, index % points), "cores");
        questions[index] = study_question(study, row ? &study->changes[row - 1] : NULL);
        questions[index].cores = cores >= 1 && cores <= SESSION_MAX_CORES ? (unsigned)cores : 1;
    }
    replay_answer(&study->script, questions, (count + 1) * points);
    json_t *curves = json_array();
    for (size_t row = 0; row <= count; row++) {
        json_t *list = json_array();
        for (size_t point = 0; point < points; point++) {
            const struct question *question = &questions[row * points + point];
            if (question->seconds > 0) {
                json_array_append_new(list, json_pack("{si sf}", "cores", (int)question->cores,
                                                      "seconds", question->seconds));
            }
        }
        json_array_append_new(curves, json_pack("{ss? so}", "warp",
                                                row ? study->changes[row - 1].finding->warp : NULL,
                                                "points", list));
    }
    if (count < study->change_count) {
        study_note(study,
                   "only the best %zu changes have scaling curves; `warpsight whatif` answers for "
                   "the rest",
                   count);
    }
    free(questions);
    return curves;
}

json_t *html_speedups(const struct study *study) {
    size_t count;
    struct curve *curves = study_curves(study, &count);
    json_t *list = json_array();
    for (size_t index = 0; index < count; index++) {
        const double *seconds = curves[index].seconds;
        json_t *points = json_array();
        for (int step = 0; step <= STUDY_CURVE_STEPS; step++) {
            if (seconds[step] > 0) {
                json_array_append_new(points, json_pack("{sf sf}", "removed",
                                                        (double)step / STUDY_CURVE_STEPS, "speedup",
                                                        seconds[0] / seconds[step]));
            }
        }
        json_array_append_new(
            list,
            json_pack("{ss so}", "warp", study->changes[index].finding->warp, "curve", points));
    }
    free(curves);
    return list;
}
