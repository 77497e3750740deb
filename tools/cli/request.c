#include "tools/cli/request.h"

#include "simulator/machine.h"
#include "tools/cli/host.h"
#include "tools/cli/number.h"
#include "tools/cli/options.h"
#include "tools/cli/spec.h"

#include <stdlib.h>
#include <string.h>

enum { DEFAULT_RUNS = 5, DEFAULT_CONFIRM_RUNS = 3, MAX_RUNS = 1000, DEFAULT_SEED = 1 };
enum { MAX_SPAN_HOURS = 1000 };

static bool add_warp(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    return warps_add_option(&request->warps, value, error);
}

static bool add_spec(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    request->spec_path = value;
    return spec_load(&request->warps, value, error);
}

static bool add_cores(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    char *copy = must_have(strdup(value));
    char *rest = copy;
    bool valid = true;
    for (char *item; valid && (item = strsep(&rest, ",")) != NULL;) {
        uint64_t cores;
        valid = number_count(item, 1, SESSION_MAX_CORES, &cores) &&
                request->core_count < REQUEST_MAX_CORE_COUNTS;
        if (valid) {
            request->cores[request->core_count++] = (unsigned)cores;
        }
    }
    free(copy);
    return valid || FAIL(error, STATUS_USAGE,
                         "bad --cores \"%s\"; expected up to %d whole numbers from 1 to %d, such "
                         "as 8 or 1,2,64",
                         value, REQUEST_MAX_CORE_COUNTS, SESSION_MAX_CORES);
}

static bool set_runs(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    uint64_t runs;
    if (!number_count(value, 1, MAX_RUNS, &runs)) {
        return FAIL(error, STATUS_USAGE, "bad --runs \"%s\"; expected a whole number from 1 to %d",
                    value, MAX_RUNS);
    }
    request->runs = (unsigned)runs;
    return true;
}

static bool set_sync(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    request->strict = strcasecmp(value, "strict") == 0;
    return request->strict || strcasecmp(value, "lax") == 0 ||
           FAIL(error, STATUS_USAGE, "bad --sync \"%s\"; expected lax or strict", value);
}

/* The bound is that of an integer in the stored result. */
static bool set_seed(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    return number_count(value, 0, INT64_MAX, &request->seed) ||
           FAIL(error, STATUS_USAGE, "bad --seed \"%s\"; expected a whole number below 2^63",
                value);
}

static bool set_span(const char *option, const char *value, unsigned least_ms, vtime_t *span_ns,
                     struct error *error) {
    double ns;
    if (!number_span(value, &ns) || ns < least_ms * 1e6 || ns > MAX_SPAN_HOURS * 3600e9) {
        return FAIL(error, STATUS_USAGE,
                    "bad --%s \"%s\"; expected a time from %u ms to %d h, such as 2, 500ms or 1m%s",
                    option, value, least_ms, MAX_SPAN_HOURS, number_comma_hint(value));
    }
    *span_ns = (vtime_t)ns;
    return true;
}

static bool set_delay(void *settings, const char *value, struct error *error) {
    return set_span("delay", value, 0, &((struct request *)settings)->delay_ns, error);
}

static bool set_duration(void *settings, const char *value, struct error *error) {
    return set_span("duration", value, 1, &((struct request *)settings)->duration_ns, error);
}

static bool set_confirm(void *settings, const char *value, struct error *error) {
    struct request *request = settings;
    uint64_t count = 0;
    bool valid = number_count(value, 0, REQUEST_MAX_CONFIRMED, &count);
    request->confirm = (unsigned)count;
    return valid ||
           FAIL(error, STATUS_USAGE, "bad --confirm \"%s\"; expected a whole number up to %d",
                value, REQUEST_MAX_CONFIRMED);
}

#define FIELD(name) NULL, offsetof(struct request, name)

static const struct option_rule run_rules[] = {
    {"warp", 0, "TARGET=EFFECT", "what to suppose; may be repeated", add_warp, 0},
    {"spec", 0, "FILE", "read warps from an INI file", add_spec, 0},
    {"cores", 0, "N[,N...]", "the target's cores (default: this host's)", add_cores, 0},
    {"runs", 0, "N", "rounds of executions (default: 5)", set_runs, 0},
    {"delay", 0, "TIME", "measure only after this much target time", set_delay, 0},
    {"duration", 0, "TIME", "measure for this long, then end the program", set_duration, 0},
    {"once", 0, NULL, "execute once, keeping the program's streams and exit status", FIELD(once)},
    {"each", 0, NULL, "also project every warp alone", FIELD(each)},
    {"sync", 0, "lax|strict", "strict orders every lock, slowly (default: lax)", set_sync, 0},
    {"seed", 0, "N", "for effects with a probability (default: 1)", set_seed, 0},
    {"output", 'o', "DIR", "store the result, for `warpsight report`", FIELD(output_dir)},
    {"json", 0, "FILE", "write the result as JSON; - is standard output", FIELD(json_path)},
    {"show-output", 0, NULL, "do not hide the program's output", FIELD(show_output)},
    {"prepare", 0, "CMD", "run a shell command before each execution", FIELD(prepare)},
    {"input", 0, "FILE", "the program's standard input (default: /dev/null)", FIELD(input)},
    {"precise", 0, NULL, "also simulate samples, for caches and for sharing on more cores",
     FIELD(precise)},
    {"machine", 0, "FILE", "for --precise: an INI file or a preset (default: host)",
     FIELD(machine)},
    {"timing", 0, "c|rtl", "for --precise: the C model (default), or the FPGA's design",
     FIELD(timing)},
};

static const struct option_rule profile_rules[] = {
    {"cores", 0, "N", "the target's cores (default: this host's)", add_cores, 0},
    {"delay", 0, "TIME", "measure only after this much target time", set_delay, 0},
    {"duration", 0, "TIME", "measure for this long, then end the program", set_duration, 0},
    {"confirm", 0, "K", "then try the best K live, executing the program again", set_confirm, 0},
    {"runs", 0, "N", "rounds for --confirm (default: 3)", set_runs, 0},
    {"output", 'o', "DIR", "store the result and the recording, for `warpsight whatif`",
     FIELD(output_dir)},
    {"json", 0, "FILE", "write the result as JSON; - is standard output", FIELD(json_path)},
    {"prepare", 0, "CMD", "run a shell command before each execution", FIELD(prepare)},
    {"input", 0, "FILE", "the program's standard input (default: ours)", FIELD(input)},
};

static const struct option_rule whatif_rules[] = {
    {"warp", 0, "TARGET=EFFECT", "what to suppose; may be repeated", add_warp, 0},
    {"spec", 0, "FILE", "read warps from an INI file", add_spec, 0},
    {"cores", 0, "N[,N...]", "the target's cores (default: the recording's)", add_cores, 0},
    {"json", 0, "FILE", "write the result as JSON; - is standard output", FIELD(json_path)},
};

#define WARPS_HELP                                                                                 \
    "Targets:\n"                                                                                   \
    "  fn:NAME, fn:NAME/from:CALLER       a function and all that it calls\n"                      \
    "  line:FILE:LINE                     a source line\n"                                         \
    "  lock:NAME                          a lock's critical sections\n"                            \
    "  io:NAME                            waiting for the outside, under a function\n"             \
    "  NAME                               from WARP_BEGIN(\"NAME\") to WARP_END(\"NAME\")\n"       \
    "Effects:\n"                                                                                   \
    "  4x, 0.5x, zero-cost, fixed:200ns   it runs faster or slower\n"                              \
    "  no-contention, limit:N             its locks are private or sharded\n"                      \
    "  no-invalidation                    its data is not shared between cores\n"                  \
    "  hit:l1, hit:l2, hit:l3             its data stays in that cache (run --precise)\n\n"        \
    "Join effects with commas. @0.4, @7/8 or @40% applies one to a share of entries."

#define RULES(list) .rules = (list), .count = COUNT_OF(list)

static const struct option_table run_table = {
    .command = "run",
    .operands = "[OPTION]... -- PROGRAM [ARG]...",
    .summary = "Projects how long a program would take with an optimisation, or on other "
               "cores.\n\n" WARPS_HELP,
    .examples =
        "  warpsight run --warp fn:parse=4x --cores 2,16 -- ./app input.txt\n"
        "  warpsight run --cores 1,2,4,8,64 -o out -- pigz -c big.txt\n"
        "  warpsight run --delay 2 --duration 10 --spec warps.ini -- ./server-and-client.sh\n",
    .operands_end_options = true,
    RULES(run_rules),
};

static const struct option_table profile_table = {
    .command = "profile",
    .operands = "[OPTION]... -- PROGRAM [ARG]...",
    .summary =
        "Executes a program once, and ranks its functions, lines, regions, locks and waits by\n"
        "how much faster the whole would get if each were twice as fast, or uncontended.",
    .examples = "  warpsight profile -o out -- ./app input.txt\n"
                "  warpsight profile --cores 16 --confirm 3 -- ./app\n",
    .operands_end_options = true,
    RULES(profile_rules),
};

static const struct option_table whatif_table = {
    .command = "whatif",
    .operands = "DIR [OPTION]...",
    .summary = "Projects an optimisation, or other cores, from what `warpsight profile -o DIR` "
               "recorded.\n\n" WARPS_HELP,
    .examples = "  warpsight whatif out --warp fn:parse=4x --cores 2,16,64\n"
                "  warpsight whatif out --warp lock:table_lock=no-contention\n",
    RULES(whatif_rules),
};

static bool check_precise(const struct request *request, struct error *error) {
    for (size_t i = 0; i < request->warps.count; i++) {
        const struct warp *warp = &request->warps.items[i];
        if (!request->precise && warp->effects[EFFECT_LOCALITY].form == FORM_HIT) {
            return FAIL(error, STATUS_USAGE,
                        "%s: a hit: effect needs the simulator; use `warpsight run --precise`, or "
                        "`warpsight sim`",
                        warp->origin);
        }
        if (request->precise && warp->kind == TARGET_LOCK && warp_has(warp, EFFECT_LOCALITY)) {
            return FAIL(error, STATUS_USAGE,
                        "%s: --precise does not follow locks by name; give the locality effect to "
                        "a region, a function or a line",
                        warp->origin);
        }
    }
    if (!request->precise) {
        return (!request->machine && !request->timing) ||
               FAIL(error, STATUS_USAGE, "--%s is for --precise",
                    request->machine ? "machine" : "timing");
    }
    if (request->once || request_has_window(request)) {
        return FAIL(
            error, STATUS_USAGE,
            "--precise executes the whole program once more to sample it, so it cannot take "
            "--once, --delay or --duration; use `warpsight sample` and `warpsight sim`");
    }
    return (request_most_cores(request) <= MACHINE_MOST_CORES &&
            request->host_cores <= MACHINE_MOST_CORES) ||
           FAIL(error, STATUS_USAGE,
                "--precise simulates at most %d cores, on the target and on the host",
                MACHINE_MOST_CORES);
}

static bool finish(struct request *request, struct error *error) {
    if (request->once && (request->runs > 1 || request->each || request->core_count > 1)) {
        return FAIL(error, STATUS_USAGE,
                    "--once executes the program one time, so it cannot take --each, more --runs "
                    "or a list of --cores; leave out one or the other");
    }
    request->host_cores = host_core_count();
    if (request->core_count == 0) {
        request->cores[request->core_count++] = request->host_cores;
    }
    if (request->runs == 0) {
        request->runs = request->once ? 1 : DEFAULT_RUNS;
    }
    return warps_finish(&request->warps, error) && check_precise(request, error);
}

static bool parse(const struct option_table *table, const char *lack, struct request *request,
                  int argc, char **argv, struct error *error) {
    *request = (struct request){.seed = DEFAULT_SEED};
    request->argv = options_parse(table, argc, argv, request, error);
    return request->argv &&
           (request->argv[0] || FAIL(error, STATUS_USAGE, "%s; usage: warpsight %s %s", lack,
                                     table->command, table->operands));
}

bool request_for_run(struct request *request, int argc, char **argv, struct error *error) {
    return parse(&run_table, "no program to run", request, argc, argv, error) &&
           finish(request, error);
}

bool request_for_profile(struct request *request, int argc, char **argv, struct error *error) {
    if (!parse(&profile_table, "no program to profile", request, argc, argv, error)) {
        return false;
    }
    if (request->core_count > 1) {
        return FAIL(error, STATUS_USAGE,
                    "profile takes one number of --cores; `warpsight whatif` takes a list");
    }
    if (request->runs && !request->confirm) {
        return FAIL(error, STATUS_USAGE,
                    "profile executes the program once; --runs is for --confirm");
    }
    request->confirm_runs = request->runs ? request->runs : DEFAULT_CONFIRM_RUNS;
    request->runs = 1;
    request->once = true;
    return finish(request, error);
}

bool request_for_whatif(struct request *request, int argc, char **argv, struct error *error) {
    return parse(&whatif_table, "no directory", request, argc, argv, error) &&
           (!request->argv[1] ||
            FAIL(error, STATUS_USAGE, "whatif takes one directory, but also got \"%s\"",
                 request->argv[1])) &&
           warps_finish(&request->warps, error) && check_precise(request, error);
}

static const char *setting(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

bool request_from_environment(struct request *request, char **program_argv, struct error *error) {
    static const struct {
        const char *name;
        bool (*apply)(void *settings, const char *value, struct error *error);
    } variables[] = {{SESSION_SPEC_ENV, add_spec},
                     {"WARPSIGHT_CORES", add_cores},
                     {"WARPSIGHT_SYNC", set_sync},
                     {"WARPSIGHT_SEED", set_seed}};
    *request = (struct request){.argv = program_argv,
                                .seed = DEFAULT_SEED,
                                .once = true,
                                .output_dir = setting(SESSION_OUTPUT_ENV)};
    for (size_t i = 0; i < COUNT_OF(variables); i++) {
        const char *value = setting(variables[i].name);
        if (value && !variables[i].apply(request, value, error)) {
            return FAIL_AT(error, "%s", variables[i].name);
        }
    }
    if (request->core_count > 1) {
        return FAIL(error, STATUS_USAGE,
                    "WARPSIGHT_CORES takes one number; for a list use `warpsight run --cores`");
    }
    return finish(request, error);
}

void request_free(struct request *request) { warps_free(&request->warps); }
