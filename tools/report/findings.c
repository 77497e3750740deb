#include "tools/report/findings.h"

#include "common/text.h"
#include "tools/analysis/script.h"
#include "tools/report/document.h"

#include <math.h>
#include <stdlib.h>

enum { BRIEF_SIZE = 2048 };
static const double WIDE_BOUNDS = 1.02;
static const double DOUBTFUL_ERROR = 0.1;

bool findings_has_bounds(const json_t *item) {
    return real_at(item, "speedup_high") > WIDE_BOUNDS * real_at(item, "speedup_low");
}

bool findings_model_is_off(const json_t *result) {
    return fabs(real_at(result, "model_error")) > DOUBTFUL_ERROR;
}

bool findings_have_one_round(const json_t *result) {
    return json_array_size(json_object_get(result, "projections")) &&
           count_at(json_object_get(result, "configuration"), "runs") == 1;
}

bool findings_lack_samples(const json_t *result) {
    const json_t *samples = json_object_get(json_object_get(result, "counters"), "samples");
    return samples && json_integer_value(samples) < SCRIPT_FEW_SAMPLES;
}

static void describe_change(char *brief, const struct target *target, const char *effects) {
    char *end;
    double factor = strtod(effects, &end);
    bool faster = strcmp(end, "x") == 0 && factor > 1;
    const char *place = target->kind == TARGET_LOCK ? "on this lock" : "here";
    if (faster) {
        text_append(brief, BRIEF_SIZE, "%s %s", effects,
                    target->kind == TARGET_LOCK ? "shorter holds of this lock"
                    : target->kind == TARGET_IO ? "shorter waits here"
                                                : "faster here");
    } else if (strcmp(effects, "no-contention") == 0) {
        text_append(brief, BRIEF_SIZE, "without contention %s", place);
    } else if (strcmp(effects, "zero-cost") == 0) {
        text_append(brief, BRIEF_SIZE, "at no cost %s", place);
    } else {
        text_append(brief, BRIEF_SIZE, "with %s %s", effects, place);
    }
    if (*target->caller) {
        text_append(brief, BRIEF_SIZE, " under %s", target->caller);
    }
}

/* Starts the brief, in `brief`. Returns null if the warp is damaged. */
static struct finding *add(struct findings *findings, const char *warp, const json_t *place,
                           char *brief) {
    const char *equals = strrchr(warp, '=');
    if (!equals) {
        return NULL;
    }
    struct finding *finding = APPEND(findings->items, findings->count);
    *finding = (struct finding){.warp = warp,
                                .target = must_have(strndup(warp, (size_t)(equals - warp))),
                                .file = count_at(place, "line") > 0 ? text_at(place, "file") : "",
                                .line = (unsigned)count_at(place, "line"),
                                .cpu_share = -1};
    struct target target;
    struct error error;
    if (!target_parse(finding->target, &target, &error)) {
        target = (struct target){.kind = TARGET_REGION};
    }
    finding->kind = target.kind;
    *brief = '\0';
    describe_change(brief, &target, equals + 1);
    return finding;
}

static void add_figure(struct finding *finding, char *brief, const json_t *item, long long cores) {
    const json_t *live = json_object_get(item, "confirmed");
    const char *separator = finding->cores                 ? ", "
                            : finding->kind == TARGET_LOCK ? ": "
                                                           : ": program ";
    finding->cores = (unsigned)cores;
    finding->speedup = json_is_number(live) ? json_number_value(live) : real_at(item, "speedup");
    text_append(brief, BRIEF_SIZE, "%s%.2fx on %lld core%s", separator, finding->speedup, cores,
                plural(cores));
    if (json_is_number(live)) {
        finding->live = true;
        text_append(brief, BRIEF_SIZE, " (live)");
    } else if (findings_has_bounds(item)) {
        text_append(brief, BRIEF_SIZE, " (%.2fx to %.2fx)", real_at(item, "speedup_low"),
                    real_at(item, "speedup_high"));
    }
}

/* A hint is often read alone, so it carries the doubts that most affect its figure. */
static void finish(struct finding *finding, char *brief, const json_t *result) {
    if (!finding->live && finding->kind != TARGET_IO && findings_lack_samples(result)) {
        text_append(brief, BRIEF_SIZE, "; too few samples to be sure");
    } else if (findings_model_is_off(result)) {
        text_append(brief, BRIEF_SIZE, "; the model is %.0f%% off",
                    100 * fabs(real_at(result, "model_error")));
    }
    if (findings_have_one_round(result)) {
        text_append(brief, BRIEF_SIZE, "; one round");
    }
    finding->brief = must_have(strdup(brief));
}

static void add_ranked(struct findings *findings, const json_t *result, const json_t *item,
                       size_t rank) {
    char brief[BRIEF_SIZE];
    struct finding *finding = add(findings, text_at(item, "warp"), item, brief);
    if (finding) {
        finding->rank = rank;

        finding->cpu_share = rank && finding->kind != TARGET_IO ? real_at(item, "cpu_share") : -1;
        add_figure(finding, brief, item, count_at(rank ? result : item, "cores"));
        finish(finding, brief, result);
    }
}

static void add_asked(struct findings *findings, const json_t *result, const json_t *asked,
                      size_t others) {
    const char *warp = text_at(asked, "warp");
    const json_t *alone = document_find(json_object_get(result, "each"), "warp", warp);
    const json_t *projections = json_object_get(alone ? alone : result, "projections");
    const json_t *region =
        document_find(json_object_get(result, "regions"), "name", text_at(asked, "region"));
    char brief[BRIEF_SIZE];
    struct finding *finding = has_key(json_array_get(projections, 0), "speedup")
                                  ? add(findings, warp, region, brief)
                                  : NULL;
    if (!finding) {
        return;
    }
    finding->live = is_from(result, "run");
    if (others && !alone) {
        finding->together = json_object_get(json_object_get(result, "configuration"), "warps");
        text_append(brief, BRIEF_SIZE, ", with %zu other change%s", others, plural(others));
    }
    size_t index;
    const json_t *projection;
    json_array_foreach(projections, index, projection) {
        add_figure(finding, brief, projection, count_at(projection, "cores"));
    }
    long long samples = count_at(asked, "samples");
    if (has_key(asked, "samples") && samples < SCRIPT_FEW_SAMPLES_IN_TARGET) {
        text_append(brief, BRIEF_SIZE, "; %lld sample%s fell here", samples, plural(samples));
    }
    finish(finding, brief, result);
}

static void add_simulated(struct findings *findings, const json_t *result, const json_t *asked,
                          size_t others) {
    const json_t *region =
        document_find(json_object_get(result, "regions"), "name", text_at(asked, "region"));
    const json_t *baseline = json_object_get(result, "baseline");
    char brief[BRIEF_SIZE];
    bool alike =
        json_equal(json_object_get(baseline, "machine"), json_object_get(result, "machine")) &&
        !json_array_size(json_object_get(baseline, "warps"));
    struct finding *finding =
        region && alike ? add(findings, text_at(asked, "warp"), region, brief) : NULL;
    if (finding) {
        finding->simulated = true;
        if (others) {
            finding->together = json_object_get(json_object_get(result, "configuration"), "warps");
            text_append(brief, BRIEF_SIZE, ", with %zu other change%s", others, plural(others));
        }
        add_figure(finding, brief, result, count_at(json_object_get(result, "machine"), "cores"));
        text_append(brief, BRIEF_SIZE, "; simulated");
        finish(finding, brief, result);
    }
}

struct findings findings_of(const json_t *result) {
    struct findings findings = {0};
    size_t index;
    const json_t *item;
    json_array_foreach(json_object_get(result, "opportunities"), index, item) {
        add_ranked(&findings, result, item, index + 1);
    }
    const json_t *cap = json_object_get(result, "cap");
    if (count_at(cap, "cores") != count_at(result, "cores")) {
        add_ranked(&findings, result, cap, 0);
    }
    const json_t *warps = json_object_get(json_object_get(result, "configuration"), "warps");
    json_array_foreach(warps, index, item) {
        (is_from(result, "sim") ? add_simulated : add_asked)(&findings, result, item,
                                                             json_array_size(warps) - 1);
    }
    findings_add_simulated(&findings, simulation_of(result));
    return findings;
}

void finding_free(struct finding *finding) {
    free(finding->target);
    free(finding->brief);
}

void findings_free(struct findings *findings) {
    for (size_t index = 0; index < findings->count; index++) {
        finding_free(&findings->items[index]);
    }
    free(findings->items);
    *findings = (struct findings){0};
}

char *finding_message(const struct finding *finding) {
    char share[48] = "";
    if (finding->cpu_share >= 0) {
        text_append(share, sizeof share, "; %s%.0f%% of CPU time",
                    finding->kind == TARGET_LOCK ? "held for " : "", 100 * finding->cpu_share);
    }
    return text_format("%s [%s%s]", finding->brief, finding->warp, share);
}

static char *add_word(char *command, const char *word) {
    char *quoted = text_quoted(word);
    char *longer = text_format("%s %s", command, quoted);
    free(quoted);
    free(command);
    return longer;
}

char *finding_command(const struct finding *finding, const json_t *result) {
    const json_t *configuration = json_object_get(result, "configuration");
    char *command = text_format("warpsight run --cores %u%s", finding->cores,
                                simulation_of(result) ? " --precise" : "");
    char *warp = text_format("%s%s", finding->warp,
                             finding->warp != finding->target ? ""
                             : finding->is_flaw               ? "=no-invalidation"
                                                              : "=hit:l1");
    static const struct {
        const char *key;
        const char *option;
    } options[] = {{"delay_seconds", "--delay"},
                   {"duration_seconds", "--duration"},
                   {"prepare", "--prepare"},
                   {"input", "--input"}};
    for (size_t index = 0; index < COUNT_OF(options); index++) {
        const json_t *value = json_object_get(configuration, options[index].key);
        char number[32] = "";
        text_append(number, sizeof number, "%.9g", json_number_value(value));
        if (json_is_string(value) || json_number_value(value) > 0) {
            command = add_word(add_word(command, options[index].option),
                               json_is_string(value) ? text_of(value) : number);
        }
    }
    size_t index;
    const json_t *word;
    json_array_foreach(finding->together, index, word) {
        command = add_word(add_word(command, "--warp"), text_at(word, "warp"));
    }
    command = finding->together ? command : add_word(add_word(command, "--warp"), warp);
    free(warp);
    command = add_word(command, "--");
    json_array_foreach(json_object_get(configuration, "program"), index, word) {
        command = add_word(command, text_of(word));
    }
    return command;
}
