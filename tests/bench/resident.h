/* For benchmark programs that report their own memory. */
#ifndef TESTS_BENCH_RESIDENT_H
#define TESTS_BENCH_RESIDENT_H

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The most that this process has had resident, shared memory included. */
static inline long peak_resident_kib(void) {
    static const char key[] = "VmHWM:";
    FILE *status = fopen("/proc/self/status", "r");
    char line[256];
    while (status && fgets(line, sizeof line, status)) {
        if (strncmp(line, key, strlen(key)) == 0) {
            fclose(status);
            return strtol(line + strlen(key), NULL, 10);
        }
    }
    errx(1, "cannot read %s from /proc/self/status", key);
}

#endif
