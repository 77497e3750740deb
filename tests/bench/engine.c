/* Simulates on the RTL under a census, checks that against the C model, and prints its cost as
 * JSON.
 *
 *     engine LIVE_POINT|PATTERN CORES INSTRUCTIONS LINK_DELAY MEMORY_DELAY */
#include "fpga/host/driver.h"
#include "fpga/host/models.h"
#include "fpga/host/verilator.h"
#include "simulator/sampling/livepoint.h"
#include "tests/simulator/scenario.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static struct tracee guest; /* it ends with us */
static struct driver driver;
static struct halt (*real_run)(struct backend *backend, uint64_t until);

static uint64_t clocks_before_warming;
static double began;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* All but the end of warming is over by the first. */
static struct halt run(struct backend *backend, uint64_t until) {
    began = began ? began : now();
    return real_run(backend, until);
}

static void begin(struct backend *backend, struct timing *timing) {
    driver_for(NULL).backend.begin(backend, timing);
    real_run = backend->run;
    backend->run = run;
    clocks_before_warming = driver.transport->clocks;
}

static bool simulate_on(const char *source, struct plan plan, struct simulated *simulated,
                        struct error *error) {
    struct livepoint point = {0};
    bool loaded = true;
    if (strchr(source, '/')) {
        loaded = livepoint_read(&point, source, error) &&
                 livepoint_image(&point, &simulated->image, error);
    } else {
        guest = guest.count ? guest : tracee_start((const char *[]){GUEST, NULL});
        simulated->image =
            scenario_image(&guest, (struct scenario){.pattern = strtol(source, NULL, 10),
                                                     .threads = plan.machine->cores});
    }
    plan.warmth = point.warmth;
    /* Functions are seldom smaller than that. */
    return loaded && warping_simulate(&(struct warping){.piece_size = 256}, plan, simulated, error);
}

int main(int argc, char **argv) {
    if (argc != 6) {
        return STATUS_USAGE;
    }
    struct machine machine = machine_atom((unsigned)strtoul(argv[2], NULL, 10));
    struct plan plan = {.machine = &machine, .length = strtoull(argv[3], NULL, 10)};
    struct models models = {.prefix = PREFIX};
    struct simulated results[2] = {0};
    struct error error;
    driver = driver_for(models_find(&models, &machine, &error));
    if (!driver.transport || !simulate_on(argv[1], plan, &results[0], &error)) {
        return error_report(&error);
    }
    verilator_set(driver.transport,
                  (struct conditions){.link_delay = (unsigned)strtoul(argv[4], NULL, 10),
                                      .memory_delay = (unsigned)strtoul(argv[5], NULL, 10)});
    driver.backend.begin = begin;
    plan.backend = &driver.backend;
    if (!simulate_on(argv[1], plan, &results[1], &error)) {
        return error_report(&error);
    }
    double seconds = now() - began;
    const struct outcome *outcome = &results[1].outcome;
    const char *difference = simulated_difference(&results[0], &results[1]);
    printf("{\"seconds\": %f, \"instructions\": %" PRIu64 ", \"cycles\": %" PRIu64
           ", \"busy\": %" PRIu64 ", \"clocks\": %" PRIu64 ", \"starved\": %" PRIu64
           ", \"passes\": %" PRIu64 ", \"violations\": %" PRIu64 ", \"references\": %" PRIu64
           ", \"warming\": %" PRIu64 "}\n",
           seconds, outcome->counts.instructions, outcome->cycles - outcome->quiet_cycles,
           counts_busy(&outcome->counts), driver.effort.clocks, driver.effort.starved_clocks,
           driver.effort.passes, outcome->violations, driver.effort.warm_references,
           driver.last_clock - driver.effort.clocks - clocks_before_warming);
    return difference && fprintf(stderr, "RTL and C differ in %s\n", difference);
}
