/* Warpsight inside a program or a benchmark harness. Link with -lwarpsight. C99 and C++11 upward.
 *
 *     int insert = warp_region("insert");
 *     warp_start(NULL);
 *     warp_set(insert, &(struct warp_effects){.size = sizeof(struct warp_effects), .speedup = 4});
 *     ...  warp_begin(insert);  ...  warp_end(insert);  ...
 *     warp_stop();
 *     struct warp_result result = {.size = sizeof result};
 *     warp_read_result(&result);
 *
 * Any thread may call any of these, but not from a signal handler. One that can fail returns a
 * negative `enum warp_error`. Each structure starts with its own size, and only ever grows: a
 * library that is newer than the program takes the missing fields as zero.
 *
 * SPDX-License-Identifier: MIT
 */
#ifndef WARPSIGHT_EMBED_H
#define WARPSIGHT_EMBED_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Rises when something is added. Nothing is ever changed or removed. */
#define WARP_API_VERSION 1

enum warp_error {
    WARP_ERROR_ARGUMENT = -1,    /* out of range, or set in a field that this library lacks */
    WARP_ERROR_STATE = -2,       /* not started, or started already */
    WARP_ERROR_LAUNCHED = -3,    /* the warpsight command chooses the cores and warps of this run */
    WARP_ERROR_UNAVAILABLE = -4, /* the runtime could not start */
    WARP_ERROR_LIMIT = -5,       /* too many regions, or too long a name */
    WARP_ERROR_INVALID = -6      /* the runtime stepped aside, and there are no figures */
};

struct warp_options {
    size_t size;
    uint32_t cores; /* the target's, up to 1024; zero for this host's */
};

struct warp_effects {
    size_t size;
    double speedup;     /* from 0.001 up; INFINITY is zero-cost; zero leaves the speed alone */
    int64_t fixed_ns;   /* in place of a speedup: each entry computes for this long */
    double probability; /* of the effects, for each entry; zero stands for 1 */
    uint32_t limit;     /* of threads inside at once; 1 is no-contention; zero for none */
};

/* Times are the target's, from warp_start until warp_stop or until now. */
struct warp_result {
    size_t size;
    int64_t elapsed_ns;
    int64_t busy_ns; /* summed over threads, as are the next two */
    /* What the projection had to guess at: waits that it could not see, and spin loops. */
    int64_t unseen_wait_ns;
    int64_t blind_spin_ns;
    uint64_t schedule_breaks; /* limits that were overridden to keep the program moving */
};

struct warp_region_result {
    size_t size;
    uint64_t entries;
    uint64_t progress;
    int64_t busy_ns;
    int64_t waited_ns;
    int64_t median_ns; /* of one entry, to about 3%; zero if none has ended */
    int64_t p99_ns;
};

/* That of the library, which may be newer than this header. */
int warp_api_version(void);

/* A sentence with the cause and the remedy. Never null. */
const char *warp_error_text(int error);

/* Begins a measurement. `options` may be null. The first call starts the runtime and calibrates it,
 * and no other thread may then be in code that has markers. */
int warp_start(const struct warp_options *options);

/* Ends the measurement, clears every warp, and goes back to this host's cores. */
int warp_stop(void);

/* A number, not negative, for the region of this name, which WARP_BEGIN's markers share. The name
 * is copied. Works before warp_start too. */
int warp_region(const char *name);

/* As the macros of <warpsight.h>. They do nothing until the runtime has started. */
void warp_begin(int region);
void warp_end(int region);
void warp_progress(int region);

/* From the region's next entry on, in this process and those that it then forks. */
int warp_set(int region, const struct warp_effects *effects);
int warp_clear(int region);

/* CLOCK_MONOTONIC as the program sees it: virtual once the runtime has started. */
int64_t warp_now_ns(void);

/* Of the present or the last measurement. Another thread's last quarter of a millisecond is missing
 * until it waits or ends. */
int warp_read_result(struct warp_result *result);
int warp_read_region(int region, struct warp_region_result *result);

#ifdef __cplusplus
}
#endif

#endif
