#include "tools/report/study.h"

#include "common/text.h"
#include "tools/report/document.h"

#include <stdarg.h>
#include <stdlib.h>

enum { EFFORT = 30000000, FEWEST_CHANGES = 3 }; /* the first in steps replayed */

void study_init(struct study *study, const json_t *result) {
    *study = (struct study){
        .result = result, .findings = findings_of(result), .notes = must_have(json_array())};
}

void study_note(struct study *study, const char *format, ...) {
    char text[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    json_array_append_new(study->notes, document_string(text));
}

static void add_change(struct study *study, const struct finding *finding) {
    char *target = text_unescaped(finding->target);
    struct supposition found;
    struct error error;
    if (supposition_find(&found, &study->script, target, &(struct effects){0}, &error)) {
        *APPEND(study->changes, study->change_count) = (struct change){
            finding, supposition_removing(&found, found.kind == TARGET_LOCK ? 1 : 0.5)};
    } else {
        supposition_free(&found);
        study_note(study, "%s is not replayed: %s", finding->warp, error.text);
    }
    free(target);
}

bool study_load_recording(struct study *study, const char *path, struct error *error) {
    if (!recording_load(&study->recording, path, error)) {
        return false;
    }
    study->recorded = true;
    script_build(&study->script, &study->recording);
    if (!study->recording.ended) {
        study_note(study,
                   "the recording was cut short, so what is drawn from it covers only its "
                   "first %.3g s",
                   (double)study->recording.real_ns / 1e9);
    }
    for (size_t index = 0; index < study->findings.count; index++) {
        if (study->findings.items[index].rank) {
            add_change(study, &study->findings.items[index]);
        }
    }
    return true;
}

void study_free(struct study *study) {
    for (size_t index = 0; index < study->change_count; index++) {
        supposition_free(&study->changes[index].supposition);
    }
    free(study->changes);
    script_free(&study->script);
    recording_free(&study->recording);
    sources_free(&study->sources);
    findings_free(&study->findings);
    json_decref(study->notes);
}

size_t study_affordable(const struct study *study, size_t replays, size_t most) {
    size_t count = EFFORT / (replays * replay_effort(&study->script) + 1);
    count = count < FEWEST_CHANGES ? FEWEST_CHANGES : count;
    count = count < most ? count : most;
    return count < study->change_count ? count : study->change_count;
}

struct question study_question(const struct study *study, const struct change *change) {
    return (struct question){.warps = change ? &change->supposition : NULL,
                             .warp_count = change != NULL,
                             .cores = study->recording.cores,
                             .freedom = FREEDOM_LIKELY};
}

struct curve *study_curves(const struct study *study, size_t *count) {
    *count = study_affordable(study, STUDY_CURVE_STEPS, SIZE_MAX);
    size_t points = *count * STUDY_CURVE_STEPS;
    struct question *questions = must_allocate(points + 1, sizeof *questions);
    struct change *changes = must_allocate(points, sizeof *changes);
    for (size_t index = 0; index < points; index++) {
        changes[index].supposition =
            supposition_removing(&study->changes[index / STUDY_CURVE_STEPS].supposition,
                                 (double)(index % STUDY_CURVE_STEPS + 1) / STUDY_CURVE_STEPS);
        questions[index] = study_question(study, &changes[index]);
    }
    questions[points] = study_question(study, NULL);
    replay_answer(&study->script, questions, points + 1);
    struct curve *curves = must_allocate(*count, sizeof *curves);
    for (size_t index = 0; index < points; index++) {
        struct curve *curve = &curves[index / STUDY_CURVE_STEPS];
        curve->seconds[0] = questions[points].seconds;
        curve->seconds[index % STUDY_CURVE_STEPS + 1] = questions[index].seconds;
    }
    free(changes);
    free(questions);
    return curves;
}

char *study_thread_name(const struct function *const *roots, uint32_t thread) {
    return roots[thread] ? text_format("thread %u (%s)", thread, roots[thread]->name)
                         : text_format("thread %u", thread);
}

const char *study_lock_name(const struct study *study, uint32_t key) {
    uint32_t name = study->script.locks[key].name;
    return name ? study->recording.lock_names[name].name : "(unnamed)";
}

struct whereabouts study_locate(struct study *study, const struct finding *finding) {
    if (!*finding->file) {
        return (struct whereabouts){0};
    }
    const struct source *source = sources_get(&study->sources, finding->file);
    struct whereabouts place = {source, finding->line, source_note(source)};
    struct source_text text;
    if (source->state == SOURCE_CHANGED && source_text_read(&text, source->path)) {
        place.line =
            source_follow_line(source, &text, place.line, source_stamped_line(source, place.line));
        source_text_free(&text);
    }
    return place;
}
