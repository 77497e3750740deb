/* `warpsight sim`: simulates stored live-points, alone or as matched pairs. */
#include "fpga/host/lockstep.h"
#include "tools/cli/commands.h"
#include "tools/cli/number.h"
#include "tools/cli/options.h"
#include "tools/cli/output.h"
#include "tools/cli/spec.h"
#include "tools/cli/task.h"
#include "tools/report/document.h"
#include "tools/report/stamps.h"
#include "tools/sim/atlas.h"
#include "tools/sim/machine_file.h"
#include "tools/sim/pool.h"
#include "tools/sim/sampling.h"
#include "tools/sim/slurm.h"
#include "tools/sim/sweep.h"

#include <stdlib.h>
#include <unistd.h>

struct settings {
    struct request request; /* its warps, and where the result goes */
    struct warps baseline_warps;
    struct sweep sweep;
    const char *machine;
    const char *baseline_machine;
    uint64_t cores;
    uint64_t jobs;
    uint64_t helpers;
    uint64_t lanes;
    bool has_epoch;
    bool slurm;
    struct slurm_options sbatch;
    struct timing_choice timing;
    struct campaign campaign;
};

#define OWN ((struct settings *)settings)
#define FIELD(name) NULL, offsetof(struct settings, name)

static bool add_warp(void *settings, const char *value, struct error *error) {
    return warps_add_option(&OWN->request.warps, value, error);
}
static bool add_spec(void *settings, const char *value, struct error *error) {
    return spec_load(&OWN->request.warps, value, error);
}
static bool add_baseline_warp(void *settings, const char *value, struct error *error) {
    return warps_add_option(&OWN->baseline_warps, value, error);
}
static bool sweep_machine(void *settings, const char *value, struct error *error) {
    return sweep_add_machine(&OWN->sweep, value, error);
}
static bool sweep_warp(void *settings, const char *value, struct error *error) {
    return sweep_add_warp(&OWN->sweep, value, error);
}
static bool sweep_spec(void *settings, const char *value, struct error *error) {
    return sweep_add_spec(&OWN->sweep, value, error);
}
static bool set_cores(void *settings, const char *value, struct error *error) {
    return options_count("cores", value, 1, MACHINE_MOST_CORES, &OWN->cores, error);
}
static bool set_length(void *settings, const char *value, struct error *error) {
    return options_count("length", value, 1, SAMPLING_MOST_LENGTH, &OWN->campaign.length, error);
}
static bool set_jobs(void *settings, const char *value, struct error *error) {
    return options_count("jobs", value, 1, POOL_MOST_JOBS, &OWN->jobs, error);
}
static bool set_helpers(void *settings, const char *value, struct error *error) {
    return options_count("helpers", value, 0, PARTITION_MOST_HELPERS, &OWN->helpers, error);
}
static bool set_lanes(void *settings, const char *value, struct error *error) {
    return options_count("parallel", value, 1, CREW_MOST_LANES, &OWN->lanes, error);
}
static bool set_seed(void *settings, const char *value, struct error *error) {
    return options_count("seed", value, 0, INT64_MAX, &OWN->campaign.seed, error);
}

static bool set_precision(void *settings, const char *value, struct error *error) {
    return (number_chance(value, &OWN->campaign.precision) && OWN->campaign.precision > 0) ||
           FAIL(error, STATUS_USAGE, "bad --precision \"%s\"; expected a share such as 3%% or 0.03",
                value);
}

static bool set_mode(void *settings, const char *value, struct error *error) {
    for (size_t mode = 0; mode < COUNT_OF(summary_modes); mode++) {
        if (strcasecmp(value, summary_modes[mode]) == 0) {
            OWN->campaign.settings.mode = (enum mode)mode;
            return true;
        }
    }
    return FAIL(error, STATUS_USAGE,
                "bad --mode \"%s\"; expected optimistic, timing-directed or functional-first",
                value);
}

static bool set_epoch(void *settings, const char *value, struct error *error) {
    uint64_t epoch = strcasecmp(value, "lax") == 0 ? EPOCH_LAX : EPOCH_AUTO;
    if (!epoch && strcasecmp(value, "auto") != 0 &&
        !options_count("epoch", value, EPOCH_LEAST, EPOCH_MOST, &epoch, error)) {
        return FAIL(error, STATUS_USAGE,
                    "bad --epoch \"%s\"; expected auto, lax, or %d to %d cycles", value,
                    EPOCH_LEAST, EPOCH_MOST);
    }
    OWN->campaign.parallel.epoch = (unsigned)epoch;
    OWN->has_epoch = true;
    return true;
}

static bool set_timing(void *settings, const char *value, struct error *error) {
    return timing_choice_parse(value, &OWN->timing.rtl, error);
}

static bool add_sbatch(void *settings, const char *value, struct error *error) {
    return slurm_add_option(&OWN->sbatch, value, error);
}

static const struct option_rule rules[] = {
    {"machine", 0, "FILE",
     "an INI file, atom (default), host, host-in-order, nehalem, partejas, graphite",
     FIELD(machine)},
    {"cores", 0, "N", "in place of the machine's (default: those that were sampled on)", set_cores,
     0},
    {"warp", 0, "TARGET=EFFECT", "what to suppose; may be repeated", add_warp, 0},
    {"spec", 0, "FILE", "read warps from an INI file", add_spec, 0},
    {"baseline-machine", 0, "FILE", "compare with another machine", FIELD(baseline_machine)},
    {"baseline-warp", 0, "TARGET=EFFECT", "compare with other warps; may be repeated",
     add_baseline_warp, 0},
    {"sweep-machine", 0, "FILE", "try this too, in place of --machine; may be repeated",
     sweep_machine, 0},
    {"sweep-warp", 0, "TARGET=EFFECT", "try this too, in place of the warps; may be repeated",
     sweep_warp, 0},
    {"sweep-spec", 0, "FILE", "the same for the warps of an INI file", sweep_spec, 0},
    {"length", 0, "N", "useful instructions in each sample (default: as sampled for)", set_length,
     0},
    {"precision", 0, "SHARE", "stop once the 95% interval is within this, such as 3%",
     set_precision, 0},
    {"mode", 0, "optimistic|timing-directed|functional-first", "(default: optimistic)", set_mode,
     0},
    {"timing", 0, "c|rtl", "the C model (default), or the FPGA's design under Verilator",
     set_timing, 0},
    {"lockstep", 0, NULL, "with rtl: run both, and stop at the first instruction that differs",
     FIELD(timing.lockstep)},
    {"waveform", 0, "FILE", "with --lockstep: write the clocks before that, as VCD",
     FIELD(timing.waveform)},
    {"jobs", 0, "N", "samples at a time (default: this host's cores)", set_jobs, 0},
    {"helpers", 0, "N", "more threads for each, to run ahead on (default: 0)", set_helpers, 0},
    {"parallel", 0, "N", "time each sample on N threads, which is not exact", set_lanes, 0},
    {"epoch", 0, "CYCLES", "with --parallel: how far clocks may part, auto (default) or lax",
     set_epoch, 0},
    {"seed", 0, "N", "for the order, and effects with a probability (default: 1)", set_seed, 0},
    {"json", 0, "FILE", "write the result as JSON; - is standard output", FIELD(request.json_path)},
    {"slurm", 0, NULL, "simulate as a Slurm job array, of at most --jobs tasks", FIELD(slurm)},
    {"sbatch", 0, "OPTION", "pass this to sbatch, such as --sbatch=--time=10; may be repeated",
     add_sbatch, 0},
};

static const struct option_table table = {
    .command = "sim",
    .operands = "DIR [OPTION]...",
    .summary =
        "Simulates the live-points of `warpsight sample -o DIR` cycle by cycle, and stores the\n"
        "result there. It shows where cycles go, and which cache lines are fought over.\n\n"
        "Targets are marked regions, fn:NAME, fn:NAME/from:CALLER and line:FILE:LINE. Effects:\n"
        "  4x, 0.5x, zero-cost, fixed:200ns   it runs faster or slower\n"
        "  no-contention                      its locks meet no rival\n"
        "  no-invalidation                    its data is not shared between cores\n"
        "  hit:l1, hit:l2, hit:l3             its data stays in that cache",
    .examples = "  warpsight sim points --cores 16 --warp count=no-invalidation\n"
                "  warpsight sim points --machine big.ini --baseline-machine atom --precision 2%\n",
    .rules = rules,
    .count = COUNT_OF(rules),
};

static bool add_targets(struct campaign *campaign, struct warps *warps, struct error *error) {
    if (!warps_finish(warps, error) || !atlas_check(campaign->collection, warps, error)) {
        return false;
    }
    size_t code = 0;
    for (size_t index = 0; index < warps->count; index++) {
        if (!warps_target(&campaign->targets, warps->items[index].region,
                          warps->items[index].origin, error)) {
            return false;
        }
    }
    for (size_t index = 0; index < campaign->targets.count; index++) {
        code += campaign->targets.items[index].kind != TARGET_REGION;
    }
    return code <= ATLAS_MOST_TARGETS ||
           FAIL(error, STATUS_USAGE, "at most %d fn: and line: targets can be warped",
                ATLAS_MOST_TARGETS);
}

static bool add_side(struct settings *settings, struct side *side, struct error *error) {
    const json_t *index = settings->campaign.collection->index;
    long long sampled = count_at(index, "cores");
    struct machine machine;
    side->machine = timing_choice_machine(&settings->timing, side->machine);
    if (!machine_load(side->machine,
                      sampled < MACHINE_MOST_CORES ? (unsigned)sampled : MACHINE_MOST_CORES,
                      &machine, error)) {
        return false;
    }
    unsigned size = machine_cache_size(&machine);
    if (size > count_at(index, "cache_bytes")) {
        return FAIL(error, STATUS_USAGE,
                    "%s: [llc] size of %u bytes is more than the %lld that these live-points "
                    "serve; sample again with --cache %u",
                    side->machine, size, count_at(index, "cache_bytes"), size);
    }
    machine.cores = settings->cores ? (unsigned)settings->cores : machine.cores;
    side->variant = campaign_add(&settings->campaign, &machine, side->warps, false);
    return timing_choice_prepare(&settings->timing, &machine, side->machine, error);
}

static bool add_sweep_targets(struct settings *settings, struct error *error) {
    bool added = true;
    for (size_t index = 0; added && index < settings->sweep.warp_count; index++) {
        added = add_targets(&settings->campaign, &settings->sweep.warps[index], error);
    }
    return added;
}

static bool add_sweep_sides(struct settings *settings, struct side subject, struct error *error) {
    bool added = true;
    sweep_combine(&settings->sweep, subject);
    for (size_t index = 1; added && index < settings->sweep.side_count; index++) {
        added = add_side(settings, &settings->sweep.sides[index], error);
    }
    return added;
}

static bool check_timing(const struct settings *settings, struct error *error) {
    const struct timing_choice *timing = &settings->timing;
    if (timing->rtl && settings->campaign.settings.mode != MODE_OPTIMISTIC) {
        return FAIL(
            error, STATUS_USAGE,
            "--timing rtl has only --mode optimistic, whose results are those of timing-directed");
    }
    if (timing->lockstep && settings->campaign.length > LOCKSTEP_MOST_LENGTH) {
        return FAIL(error, STATUS_USAGE,
                    "--lockstep remembers each instruction, so --length can be at most %d",
                    LOCKSTEP_MOST_LENGTH);
    }
    return (timing->rtl || !timing->lockstep ||
            FAIL(error, STATUS_USAGE, "--lockstep is for --timing rtl")) &&
           (!timing->waveform ||
            ((timing->lockstep || FAIL(error, STATUS_USAGE, "--waveform is for --lockstep")) &&
             output_check(timing->waveform, error)));
}

static bool check_parallel(const struct settings *settings, struct error *error) {
    if (!settings->lanes) {
        return !settings->has_epoch || FAIL(error, STATUS_USAGE, "--epoch is for --parallel");
    }
    return (!settings->timing.rtl && settings->campaign.settings.mode == MODE_OPTIMISTIC) ||
           FAIL(error, STATUS_USAGE, "--parallel is only for --timing c and --mode optimistic");
}

static bool choose_place(struct settings *settings, struct error *error) {
    if (!settings->slurm) {
        uint64_t room = pool_default_jobs() / later(settings->lanes, 1);
        settings->jobs = settings->jobs ? settings->jobs : later(room, 1);
        return !settings->sbatch.count || FAIL(error, STATUS_USAGE, "--sbatch is for --slurm");
    }
    settings->campaign.slurm = &settings->sbatch;
    return !settings->timing.waveform ||
           FAIL(error, STATUS_USAGE, "--waveform is written on this host; leave out --slurm");
}

static json_t *simulate_all(struct settings *settings, struct error *error) {
    struct campaign *campaign = &settings->campaign;
    struct side subject = {0, settings->machine, &settings->request.warps};
    struct side baseline = {
        0, settings->baseline_machine ? settings->baseline_machine : settings->machine,
        &settings->baseline_warps};
    campaign->timing = &settings->timing;
    /* Several could find a mismatch, and write the one file. */
    campaign->jobs = settings->timing.waveform ? 1 : (unsigned)settings->jobs;
    campaign->settings.helpers = (unsigned)settings->helpers;
    campaign->parallel.lanes = (unsigned)settings->lanes;
    campaign->length = campaign->length ? campaign->length
                                        : (uint64_t)count_at(campaign->collection->index, "length");
    if (!check_timing(settings, error) || !add_targets(campaign, &settings->request.warps, error) ||
        !add_targets(campaign, &settings->baseline_warps, error) ||
        !add_sweep_targets(settings, error) || !add_side(settings, &baseline, error) ||
        ((subject.warps->count || baseline.warps->count || settings->baseline_machine) &&
         !add_side(settings, &subject, error)) ||
        !add_sweep_sides(settings, subject, error) || !campaign_run(campaign, error)) {
        return NULL;
    }
    struct survey survey = survey_of(campaign);
    json_t *result = summary_of(&survey, baseline, subject, error);
    if (result && !sweep_summarise(&settings->sweep, &survey, baseline, result, error)) {
        json_decref(result);
        result = NULL;
    }
    survey_free(&survey);
    return result;
}

int command_sim(int argc, char **argv) {
    struct collection collection = {0};
    struct settings settings = {.machine = "atom",
                                .campaign = {.collection = &collection, .seed = 1}};
    struct request *request = &settings.request;
    struct error error;
    request->argv = options_parse(&table, argc, argv, &settings, &error);
    bool ready = request->argv &&
                 ((request->argv[0] && !request->argv[1]) ||
                  FAIL(&error, STATUS_USAGE, "expected one directory; usage: warpsight sim %s",
                       table.operands)) &&
                 check_parallel(&settings, &error) && choose_place(&settings, &error) &&
                 (!request->json_path || output_check(request->json_path, &error)) &&
                 collection_load(&collection, request->argv[0], &error);
    json_t *result = ready ? simulate_all(&settings, &error) : NULL;
    if (result) {
        request->output_dir = access(request->argv[0], W_OK) == 0 ? request->argv[0] : NULL;
        stamps_add(result, NULL);
    }
    int status = result ? task_publish(request, result) : error_report(&error);
    json_decref(result);
    campaign_free(&settings.campaign);
    timing_choice_free(&settings.timing);
    collection_free(&collection);
    warps_free(&settings.baseline_warps);
    sweep_free(&settings.sweep);
    free(settings.sbatch.items);
    request_free(request);
    return status;
}
