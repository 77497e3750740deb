#include "options.h"

#include <err.h>
#include <getopt.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_SIZE = 1 << 24 };

#define USAGE "the options are --threads N, --size N, --without OPTIMISATION and --no-check"

struct options options;

static size_t number(const char *option, const char *text, size_t most) {
    char *end;
    size_t value = strtoul(text, &end, 10);
    if (*end || value < 1 || value > most) {
        errx(2, "%s takes a number from 1 to %zu, not \"%s\"", option, most, text);
    }
    return value;
}

static enum optimisation named(const char *name) {
    static const char *const names[OPTIMISATIONS] = {"mmap",     "periter", "worklist",
                                                     "graphbag", "abort",   "exceptions"};
    for (int i = 0; i < OPTIMISATIONS; i++) {
        if (strcmp(name, names[i]) == 0) {
            return i;
        }
    }
    errx(2, "no optimisation \"%s\"; choose mmap, periter, worklist, graphbag, abort or exceptions",
         name);
}

void options_parse(int argc, char **argv, size_t default_size) {
    static const struct option known[] = {{"threads", required_argument, NULL, 't'},
                                          {"size", required_argument, NULL, 's'},
                                          {"without", required_argument, NULL, 'w'},
                                          {"no-check", no_argument, NULL, 'n'},
                                          {0}};
    cpu_set_t cores;
    bool fits = sched_getaffinity(0, sizeof cores, &cores) == 0;
    options.threads = fits ? CPU_COUNT(&cores) : MOST_THREADS;
    options.size = default_size;
    options.check = true;
    for (int letter; (letter = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        switch (letter) {
        case 't':
            options.threads = number("--threads", optarg, MOST_THREADS);
            break;
        case 's':
            options.size = number("--size", optarg, MOST_SIZE);
            break;
        case 'w':
            options.without[named(optarg)] = true;
            break;
        case 'n':
            options.check = false;
            break;
        default:
            errx(2, USAGE);
        }
    }
    if (optind < argc) {
        errx(2, "unexpected \"%s\"; " USAGE, argv[optind]);
    }
}
