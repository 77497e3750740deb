/* What the command line chose. Written before any thread starts, and only read afterwards. */
#ifndef IRREGULAR_OPTIONS_H
#define IRREGULAR_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>

enum { MOST_THREADS = 1024, LINE_BYTES = 64 };

enum optimisation { MMAP, PERITER, WORKLIST, GRAPHBAG, ABORT, EXCEPTIONS, OPTIMISATIONS };

struct options {
    _Alignas(LINE_BYTES) unsigned threads;
    size_t size;
    bool check;
    bool without[OPTIMISATIONS];
};

extern struct options options;

/* Exits with status 2 if the command line is wrong. */
void options_parse(int argc, char **argv, size_t default_size);

#endif
