/* What the user asks of a command, from its options or, without the launcher, from the
 * environment. Strings are borrowed from there. */
#ifndef TOOLS_CLI_REQUEST_H
#define TOOLS_CLI_REQUEST_H

#include "tools/cli/warps.h"

enum { REQUEST_MAX_CORE_COUNTS = 64, REQUEST_MAX_CONFIRMED = 16 };

struct request {
    char **argv; /* the program; for whatif, the directory */
    struct warps warps;
    const char *spec_path; /* the last one given */
    unsigned host_cores;   /* that the program may use here */
    unsigned cores[REQUEST_MAX_CORE_COUNTS];
    size_t core_count;
    unsigned runs;
    uint64_t seed;
    /* The window, in target time. Without a duration it lasts until the program ends. */
    vtime_t delay_ns;
    vtime_t duration_ns;
    bool once;
    bool each;
    bool only_each; /* and not all the warps together */
    unsigned confirm;
    unsigned confirm_runs;
    bool strict;
    bool precise;
    const char *machine;
    const char *timing;
    bool show_output;
    const char *prepare;
    const char *input;
    const char *output_dir;
    const char *json_path;
};

static inline bool request_has_window(const struct request *request) {
    return request->delay_ns || request->duration_ns;
}

static inline unsigned request_most_cores(const struct request *request) {
    unsigned most = 0;
    for (size_t i = 0; i < request->core_count; i++) {
        most = request->cores[i] > most ? request->cores[i] : most;
    }
    return most;
}

/* Call request_free after any of these, whatever it returns. That for whatif may leave the cores
 * empty. */
bool request_for_run(struct request *request, int argc, char **argv, struct error *error);
bool request_for_profile(struct request *request, int argc, char **argv, struct error *error);
bool request_for_whatif(struct request *request, int argc, char **argv, struct error *error);
bool request_from_environment(struct request *request, char **program_argv, struct error *error);
void request_free(struct request *request);

#endif
