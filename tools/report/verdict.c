#include "tools/report/verdict.h"

#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/findings.h"
#include "tools/report/table.h"

#define SAY(...) text_append(verdict->answer, VERDICT_SIZE, __VA_ARGS__)
#define DOUBT(...) text_append(verdict->doubts, VERDICT_SIZE, __VA_ARGS__)

enum { MOST_NAMED_WARPS = 3 };

static void say_speedup(struct verdict *verdict, double speedup, long long cores) {
    SAY("the program %.2fx as fast on %lld core%s", speedup, cores, plural(cores));
}

static void say_change(struct verdict *verdict, const json_t *item) {
    static const struct {
        const char *kind;
        const char *before;
        const char *after;
    } changes[] = {{"function", "Making ", " twice as fast"},
                   {"line", "Making the line ", " twice as fast"},
                   {"region", "Making the region \"", "\" twice as fast"},
                   {"lock", "Removing contention on the lock \"", "\""},
                   {"io", "Halving the waits in ", ""}};
    for (size_t index = 0; index < COUNT_OF(changes); index++) {
        if (strcmp(text_at(item, "kind"), changes[index].kind) == 0) {
            SAY("%s%.200s%s", changes[index].before, text_at(item, "name"), changes[index].after);
        }
    }
    if (has_key(item, "caller")) {
        SAY(" under %.200s", text_at(item, "caller"));
    }
}

static const struct finding *best_of(const struct findings *findings, bool live) {
    const struct finding *best = NULL;
    for (size_t index = 0; index < findings->count; index++) {
        const struct finding *finding = &findings->items[index];
        if (finding->rank && finding->live == live && (!best || finding->speedup > best->speedup)) {
            best = finding;
        }
    }
    return best;
}

static void say_no_gain(struct verdict *verdict, const json_t *result) {
    const json_t *combination = json_object_get(result, "combination");
    size_t count = json_array_size(json_object_get(combination, "warps"));
    long long cores = count_at(result, "cores");
    SAY("No single change that was tried gains 1%%");
    if (count > 1) {
        SAY(", but %zu together would make ", count);
        say_speedup(verdict, real_at(combination, "speedup"), cores);
    } else {
        SAY(" on %lld core%s", cores, plural(cores));
    }
    SAY(".");
}

static void say_profile(struct verdict *verdict, const json_t *result) {
    struct findings findings = findings_of(result);
    /* Once some were tried live, an untried one must not win by the replay's optimism alone. */
    const struct finding *live = best_of(&findings, true);
    const struct finding *replayed = best_of(&findings, false);
    const struct finding *best = live ? live : replayed;
    const json_t *item =
        best ? json_array_get(json_object_get(result, "opportunities"), best->rank - 1) : NULL;

    bool gains = best && finding_gains(best);
    if (live && replayed && finding_gains(replayed) && replayed->speedup > live->speedup) {
        DOUBT(" A replay gives %.2fx for another change, which was not tried live.",
              replayed->speedup);
    }
    if (live && !gains) {
        SAY("No change that was tried live gains 1%% on %u core%s.", live->cores,
            plural(live->cores));
    } else if (findings_lack_samples(result) && !(gains && (live || best->kind == TARGET_IO))) {
        SAY("The program computed too briefly to tell what is worth optimising.");
    } else if (!gains) {
        say_no_gain(verdict, result);
    } else {
        say_change(verdict, item);
        SAY(" would make ");
        say_speedup(verdict, best->speedup, best->cores);
        if (live) {
            SAY(", by live runs");
        } else if (findings_has_bounds(item)) {
            DOUBT(" A replay can only bound that, between %.2fx and %.2fx.",
                  real_at(item, "speedup_low"), real_at(item, "speedup_high"));
        }
        SAY(".");
    }
    findings_free(&findings);
}

static void say_run(struct verdict *verdict, const json_t *result) {
    const json_t *warps = json_object_get(json_object_get(result, "configuration"), "warps");
    const json_t *projections = json_object_get(result, "projections");
    const json_t *last = json_array_get(projections, json_array_size(projections) - 1);
    size_t count = json_array_size(warps);
    long long cores = count_at(last, "cores");
    if (!last) {
        SAY("Nothing is projected, as the program did not end well.");
        return;
    }
    for (size_t index = 0; count <= MOST_NAMED_WARPS && index < count; index++) {
        SAY("%s %.200s", index ? " and" : "Supposing",
            text_at(json_array_get(warps, index), "warp"));
    }
    if (count > MOST_NAMED_WARPS) {
        SAY("Supposing these %zu changes", count);
    }
    if (count && has_key(last, "speedup")) {
        SAY(" makes ");
        say_speedup(verdict, real_at(last, "speedup"), cores);
        if (findings_has_bounds(last)) {
            SAY(" (95%% interval: %.2fx to %.2fx)", real_at(last, "speedup_low"),
                real_at(last, "speedup_high"));
        }
    } else {
        char seconds[TABLE_SECONDS_SIZE];
        SAY("%s program would take %s on %lld core%s", count ? ", the" : "The",
            table_format_seconds(real_at(last, "warped_seconds"), seconds), cores, plural(cores));
        long long first = count_at(json_array_get(projections, 0), "cores");
        if (first != cores) {
            SAY(", which is %.2fx as fast as on %lld", real_at(last, "scaling"), first);
        }
    }
    SAY(".");
}

static void say_simulation(struct verdict *verdict, const json_t *result) {
    static const double LARGE_SHARE = 0.05;
    const json_t *machine = json_object_get(result, "machine");
    const json_t *line = json_array_get(json_object_get(result, "lines"), 0);
    long long cores = count_at(machine, "cores");
    bool has_interval = count_at(result, "samples") > 1;
    const char *part =
        *text_at(json_object_get(result, "configuration"), "region") ? "region" : "program";
    if (has_key(result, "speedup")) {
        SAY("In simulation, the %s is %.2fx as fast as the baseline on %lld core%s", part,
            real_at(result, "speedup"), cores, plural(cores));
        SAY(has_interval ? " (95%% interval: %.2fx to %.2fx)." : ".",
            real_at(result, "speedup_low"), real_at(result, "speedup_high"));
        const char *yardstick = text_at(result, "yardstick");
        if (strcmp(yardstick, "run") == 0) {
            SAY(" That compares whole runs from \"%.200s\".",
                text_at(json_object_get(result, "configuration"), "from"));
        } else {
            DOUBT(" That compares rates of %s within samples, and does not see a critical path.",
                  strcmp(yardstick, "progress") == 0 ? "progress" : "instructions");
        }
    } else {
        SAY("In simulation, the %s does %.2f instructions a cycle on %lld core%s.", part,
            real_at(result, "ipc"), cores, plural(cores));
    }
    if (real_at(line, "cycle_share") >= LARGE_SHARE && !has_key(result, "speedup")) {
        const char *sharing = text_at(line, "sharing");
        SAY(" %s of %.200s takes %.0f%% of its cycles.",
            strcmp(sharing, "false") == 0  ? "False sharing"
            : strcmp(sharing, "true") == 0 ? "True sharing"
                                           : "Sharing",
            text_at(line, "name"), 100 * real_at(line, "cycle_share"));
    }
}

struct verdict verdict_of(const json_t *result) {
    struct verdict *verdict = &(struct verdict){0};
    if (is_invalid(result)) {
        SAY("The result is invalid: %s.", text_at(result, "invalid_reason"));
        return *verdict;
    }
    if (is_from(result, "sample")) {
        SAY("These live-points have not been simulated yet; `warpsight sim` does that.");
        return *verdict;
    }
    (is_from(result, "profile") ? say_profile
     : is_from(result, "sim")   ? say_simulation
                                : say_run)(verdict, result);
    if (findings_have_one_round(result)) {
        DOUBT(" That is from one round, so its noise is unknown.");
    }
    if (findings_model_is_off(result) && !findings_lack_samples(result)) {
        DOUBT(" The model is %+.0f%% off on this program, so its figures may be as far out.",
              100 * real_at(result, "model_error"));
    }
    return *verdict;
}
