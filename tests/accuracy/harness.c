#include "harness.h"

#include <err.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct thread {
    pthread_t handle;
    uint64_t (*body)(unsigned thread);
    unsigned index;
    uint64_t result;
};

static double number_between(const char *option, const char *text, double low, double high) {
    char *end;
    double number = strtod(text, &end);
    if (*end || !(number >= low && number <= high)) {
        errx(2, "%s takes a number from %g to %g, not \"%s\"", option, low, high, text);
    }
    return number;
}

static void enable_optimisation(const struct harness_program *program, const char *region) {
    for (int i = 0; i < HARNESS_MAX_OPTIMISATIONS && program->optimisations[i].region; i++) {
        if (strcmp(program->optimisations[i].region, region) == 0) {
            *program->optimisations[i].enabled = true;
            return;
        }
    }
    errx(2, "this program has no optimisation of \"%s\"", region);
}

struct harness_size harness_start(int argc, char **argv, struct harness_program program) {
    struct harness_size size = program.defaults;
    for (int i = 1; i < argc; i += 2) {
        const char *option = argv[i];
        const char *value = i + 1 < argc ? argv[i + 1] : "";
        if (strcmp(option, "--optimise") == 0) {
            enable_optimisation(&program, value);
        } else if (strcmp(option, "--threads") == 0) {
            unsigned fewest = program.min_threads ? program.min_threads : 1;
            size.threads = (unsigned)number_between(option, value, fewest, HARNESS_MAX_THREADS);
        } else if (strcmp(option, "--items") == 0) {
            size.items = (uint64_t)number_between(option, value, 1, 1e9);
        } else if (strcmp(option, "--grain") == 0) {
            size.grain = (uint64_t)number_between(option, value, 1, 1e9);
        } else if (strcmp(option, "--twin") == 0) {
            work_become_twin(number_between(option, value, 0.01, 1000));
        } else {
            errx(2, "no option %s; use --optimise, --threads, --items, --grain or --twin", option);
        }
    }
    return size;
}

static void *run_body(void *argument) {
    struct thread *thread = argument;
    thread->result = thread->body(thread->index);
    return NULL;
}

uint64_t harness_run_threads(unsigned count, uint64_t (*body)(unsigned thread)) {
    struct thread threads[HARNESS_MAX_THREADS];
    for (unsigned i = 0; i < count; i++) {
        threads[i] = (struct thread){.body = body, .index = i};
        int error = pthread_create(&threads[i].handle, NULL, run_body, &threads[i]);
        if (error) {
            errx(1, "cannot start thread %u: %s", i, strerror(error));
        }
    }
    uint64_t sum = 0;
    for (unsigned i = 0; i < count; i++) {
        pthread_join(threads[i].handle, NULL);
        sum += threads[i].result;
    }
    return sum;
}

int harness_finish(uint64_t answer, uint64_t expected) {
    printf("%016" PRIx64 "\n", answer);
    if (answer != expected) {
        warnx("wrong answer; expected %016" PRIx64, expected);
        return 1;
    }
    return 0;
}
