#include "tools/cli/replay_warnings.h"

#include "tools/cli/result.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { FEW_SWITCHES = 4 };
static const double NOTABLE_SHARE = 0.1;
static const double WIDE_BOUNDS = 1.05;

void replay_warn_of_recording(json_t *warnings, const struct script *script, double seconds,
                              uint64_t breaks) {
    const struct recording *recording = script->recording;
    if (!recording->ended) {
        result_warn(warnings,
                    "the recording was cut short, by a kill or a full disk; the figures cover its "
                    "first %.3g s",
                    (double)recording->real_ns / 1e9);
    }
    if (script->samples < SCRIPT_FEW_SAMPLES) {
        result_warn(warnings,
                    "too few samples (%" PRIu64 ") to tell where the time went; give the program a "
                    "second of computing or more",
                    script->samples);
    }
    for (size_t index = 0; index < recording->warning_count; index++) {
        result_warn(warnings, "%s", recording->warnings[index]);
    }
    double error =
        recording->projected_ns ? seconds * 1e9 / (double)recording->projected_ns - 1 : 0;
    if (fabs(error) > NOTABLE_SHARE && script->samples >= SCRIPT_FEW_SAMPLES) {
        result_warn(warnings,
                    "with no warp, the replay is %+.0f%% off the execution that it records, so its "
                    "figures may be as far out; check them with `warpsight run`",
                    100 * error);
    }
    double between_ns = (double)script->compute_ns / (double)(script->hand_overs + 1);
    if (script->samples >= SCRIPT_FEW_SAMPLES &&
        between_ns < FEW_SWITCHES * (double)recording->costs.switch_ns) {
        result_warn(
            warnings,
            "threads hand over every %.2g us, about what a wake-up costs; their order would "
            "change with any warp and a replay keeps it, so its speedups are unreliable; use "
            "`warpsight run`, or batch the work",
            between_ns / 1e3);
    }
    if (script->time_boxed) {
        result_warn(warnings, "the program seems to work until a timer stops it, so a speedup here "
                              "is one in throughput");
    }
    if ((double)script->blind_spin_ns > NOTABLE_SHARE * seconds * 1e9) {
        result_warn(warnings,
                    "threads spin on sched_yield for %.3g s, and a replay cannot tell what for, so "
                    "it may miss gains in what they wait for; use `warpsight run`",
                    (double)script->blind_spin_ns / 1e9);
    }
    if (script->deals_jobs) {
        result_warn(
            warnings,
            "jobs are started as others end, and a replay keeps their recorded order, so it "
            "may miss gains; check them with `warpsight run`");
    }
    if (breaks) {
        result_warn(warnings,
                    "the replay had to leave the recorded order %" PRIu64
                    " time%s to go on, so it is "
                    "less exact; check it with `warpsight run`",
                    breaks, breaks == 1 ? "" : "s");
    }
}

void replay_warn_of_bounds(json_t *warnings, const char *what, double low, double high) {
    if (high > WIDE_BOUNDS * low) {
        result_warn(
            warnings,
            "a replay can only bound %s, between %.2fx and %.2fx: it cannot be sure that "
            "threads would share work anew, change their order or stop sooner; a live run can tell",
            what, low, high);
    }
}

/* Names the module with the most time among those that lack this detail. */
static void warn_of_detail(json_t *warnings, const struct script *script, enum detail detail,
                           const char *lack, const char *remedy) {
    const struct recording *recording = script->recording;
    const char *module = NULL;
    double total_ns = 0;
    double most_ns = 0;
    for (const struct context *context = script->contexts + 1;
         context < script->contexts + script->context_count; context++) {
        const struct node *node = &recording->nodes[context->node];
        while (node->parent && node->frame.function->origin != ORIGIN_PROGRAM) {
            node = &recording->nodes[node->parent];
        }
        const struct function *function = node->frame.function;
        if (function->origin == ORIGIN_PROGRAM && *function->module &&
            recording->functions[function->id]->detail == detail) {
            total_ns += context->cpu_ns;
            module = context->cpu_ns > most_ns ? function->module : module;
            most_ns = fmax(most_ns, context->cpu_ns);
        }
    }
    if (module && total_ns > NOTABLE_SHARE * (double)script->compute_ns) {
        result_warn(warnings, "%s has no debug information%s; %s", module, lack, remedy);
    }
}

void replay_warn_of_ranking(json_t *warnings, const struct script *script,
                            const struct ranking *ranking) {
    warn_of_detail(
        warnings, script, DETAIL_NONE,
        " and is stripped, so most functions are named by their addresses",
        "install its debug symbols (on Debian, its -dbgsym package), or build it with -g");
    warn_of_detail(warnings, script, DETAIL_SYMBOLS, ", so lines and inlined functions are unknown",
                   "build it with -g");
    const struct candidate *widest = ranking->candidates.items;
    for (const struct candidate *other = widest;
         other < ranking->candidates.items + ranking->listed; other++) {
        widest = other->high - other->low > widest->high - widest->low ? other : widest;
    }
    if (ranking->listed) {
        replay_warn_of_bounds(warnings, widest->target, widest->low, widest->high);
    }
    if (script->samples >= SCRIPT_FEW_SAMPLES &&
        (!ranking->listed || ranking->candidates.items[0].speedup < 1.01)) {
        result_warn(
            warnings, "no single change gains 1%%%s",
            ranking->combined
                ? ", but several together do"
                : "; the time is spread widely, or goes to waiting that could not be named");
    }
}

void replay_warn_of_warp(json_t *warnings, const struct script *script,
                         const struct supposition *warp, const char *text) {
    bool is_code = warp->kind != TARGET_LOCK && warp->kind != TARGET_IO;
    if (warp->kind == TARGET_IO && warp->cpu_ns == 0) {
        result_warn(warnings, "the program never waited for the outside under %s", text);
    }
    if (is_code && warp->effects.temporal_chance && warp->samples < SCRIPT_FEW_SAMPLES_IN_TARGET &&
        script->samples >= SCRIPT_FEW_SAMPLES) {
        result_warn(warnings,
                    "only %" PRIu64
                    " samples fell in %s, so its time is uncertain; profile a longer run",
                    warp->samples, text);
    }
    if (warp->kind == TARGET_REGION && warp->effects.ordering_chance) {
        result_warn(warnings,
                    "a replay takes contention off the locks in \"%s\", but not off its atomics; "
                    "if it has any, use `warpsight run`",
                    text);
    }
}
