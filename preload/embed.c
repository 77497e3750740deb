/* The embedding interface. */
#pragma GCC visibility push(default)
#include "markers/warpsight_embed.h"
#pragma GCC visibility pop

#include "preload/real.h"
#include "runtime/directory.h"
#include "runtime/markers.h"
#include "runtime/measurement.h"
#include "runtime/start.h"

#include <dlfcn.h>

/* As for a warp on the command line. */
#define LONGEST_FIXED_NS (INT64_C(60) * NS_PER_SECOND)

/* A program may name regions before there is a session to list them in. */
static struct name {
    _Atomic uint32_t listed; /* its index in the session, plus one */
    char text[SESSION_NAME_SIZE];
} names[SESSION_MAX_REGIONS];
static _Atomic int name_count;

/* Guards the names, and the first start. It must not pass for a lock of the program's. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

int warp_api_version(void) { return WARP_API_VERSION; }

const char *warp_error_text(int error) {
    static const char *const texts[] = {
        "no error",
        [-WARP_ERROR_ARGUMENT] = "an argument is null or out of range, or a structure's size is "
                                 "not set; see <warpsight_embed.h>",
        [-WARP_ERROR_STATE] =
            "warp_start has not been called, or has been called twice without warp_stop",
        [-WARP_ERROR_LAUNCHED] = "the warpsight command chooses the cores and warps of this run; "
                                 "give them to it, or run the program by itself",
        [-WARP_ERROR_UNAVAILABLE] =
            "the runtime could not start; it must be linked or preloaded, and needs /proc, shared "
            "memory, and ../bin/warpsight beside libwarpsight.so",
        [-WARP_ERROR_LIMIT] = "there are over 1024 regions, or a name is over 511 bytes long",
        [-WARP_ERROR_INVALID] = "the runtime stepped aside at a limit on threads, regions, nesting "
                                "or memory; `warpsight run --once` names it",
    };
    return error <= 0 && error >= WARP_ERROR_INVALID ? texts[-error]
                                                     : "not an error of Warpsight's";
}

/* Takes a structure of any version into ours, which starts zeroed. */
static bool take_in(void *ours, size_t our_size, const void *given) {
    size_t size = given ? *(const size_t *)given : 0;
    for (size_t at = our_size; at < size && size <= SYS_PAGE_SIZE; at++) {
        size = ((const char *)given)[at] ? 0 : size;
    }
    if (size < sizeof size || size > SYS_PAGE_SIZE) {
        return false;
    }
    __builtin_memcpy(ours, given, size < our_size ? size : our_size);
    return true;
}

static int hand_out(void *wanted, const void *ours, size_t our_size) {
    size_t size = wanted ? *(const size_t *)wanted : 0;
    if (size < sizeof size || size > SYS_PAGE_SIZE) {
        return WARP_ERROR_ARGUMENT;
    }
    __builtin_memset((size_t *)wanted + 1, 0, size - sizeof size);
    __builtin_memcpy((size_t *)wanted + 1, (const size_t *)ours + 1,
                     (size < our_size ? size : our_size) - sizeof size);
    return 0;
}

static bool is_launched(void) { return engine.config.launcher_pid; }

/* Enters the runtime and takes the latch; or returns why not. */
static int enter(struct thread **self) {
    if (!(*self = engine_enter())) {
        return engine.session ? WARP_ERROR_INVALID : WARP_ERROR_STATE;
    }
    engine_lock(*self);
    return 0;
}

static int leave(struct thread *self, int status) {
    engine_unlock(self);
    engine_leave(self);
    return engine.session->fault ? WARP_ERROR_INVALID : status;
}

/* With the latch. */
static void use_cores(uint32_t cores) {
    engine_settle();
    engine.config.cores = cores;
    cores_resize(&tree->schedule.cores, cores);
}

/* Not if dlopen loaded us: the program's calls then go straight to libc. */
static bool is_interposed(void) {
    return dlsym(RTLD_DEFAULT, "pthread_join") !=
           dlsym(dlopen("libc.so.6", RTLD_LAZY | RTLD_NOLOAD), "pthread_join");
}

int warp_start(const struct warp_options *given) {
    struct warp_options options = {0};
    if ((given && !take_in(&options, sizeof options, given)) || options.cores > SESSION_MAX_CORES) {
        return WARP_ERROR_ARGUMENT;
    }
    start_runtime();
    REAL(pthread_mutex_lock)(&mutex);
    bool available = engine.session || (is_interposed() && start_embedded());
    REAL(pthread_mutex_unlock)(&mutex);
    struct thread *self;
    int status = available ? enter(&self) : WARP_ERROR_UNAVAILABLE;
    if (status) {
        return status;
    }
    if (measurement_is_open()) {
        status = WARP_ERROR_STATE;
    } else if (is_launched() && options.cores && options.cores != engine.config.cores) {
        status = WARP_ERROR_LAUNCHED;
    } else if (!measurement_open(self)) {
        status = WARP_ERROR_UNAVAILABLE;
    } else if (options.cores) {
        use_cores(options.cores);
    }
    return leave(self, status);
}

/* A thread may be entering the region, so what it would act on stays valid throughout. */
static void set_effects(uint32_t region, const struct effects *effects) {
    volatile struct effects *own = &engine.regions[region].effects;
    own->temporal_chance = own->ordering_chance = 0;
    own->cost_scale = effects->temporal_chance ? effects->cost_scale : own->cost_scale;
    own->fixed_ns = effects->fixed_ns;
    own->limit = effects->limit ? effects->limit : own->limit;
    own->gate = region;
    own->temporal_chance = effects->temporal_chance;
    own->ordering_chance = effects->ordering_chance;
}

int warp_stop(void) {
    struct thread *self;
    int status = enter(&self);
    if (status || !measurement_is_open()) {
        return status ? status : leave(self, WARP_ERROR_STATE);
    }
    measurement_close(self);
    if (!is_launched()) {
        use_cores(engine.config.host_cores);
        for (uint32_t region = 0;
             region < engine.session->region_count && region < SESSION_MAX_REGIONS; region++) {
            set_effects(region, &(struct effects){0});
        }
    }
    return leave(self, 0);
}

int warp_region(const char *name) {
    size_t size = name ? sys_length(name) + 1 : 0;
    if (size <= 1 || size > SESSION_NAME_SIZE) {
        return size <= 1 ? WARP_ERROR_ARGUMENT : WARP_ERROR_LIMIT;
    }
    REAL(pthread_mutex_lock)(&mutex);
    int region = 0;
    while (region < name_count && __builtin_memcmp(names[region].text, name, size) != 0) {
        region++;
    }
    if (region == name_count && region < SESSION_MAX_REGIONS) {
        __builtin_memcpy(names[region].text, name, size);
        name_count++;
    }
    REAL(pthread_mutex_unlock)(&mutex);
    return region < SESSION_MAX_REGIONS ? region : WARP_ERROR_LIMIT;
}

/* The region's index in the session, or an error. */
static int index_of(int region) {
    if (region < 0 || region >= name_count) {
        return WARP_ERROR_ARGUMENT;
    }
    struct thread *self = names[region].listed ? NULL : engine_enter();
    if (self) {
        uint32_t kinds = 1U << MARKER_BEGIN | 1U << MARKER_END | 1U << MARKER_PROGRESS;
        names[region].listed = (uint32_t)(directory_list(names[region].text, kinds) + 1);
        engine_leave(self);
    }
    return names[region].listed ? (int)names[region].listed - 1
           : engine.session     ? WARP_ERROR_INVALID
                                : WARP_ERROR_STATE;
}

static void mark(int region, enum marker_kind kind) {
    int index = index_of(region);
    if (index >= 0) {
        /* The way of a patched marker, whose cost is known and taken off. */
        markers_rehearse(markers_code(SITE_NAMED, (uint32_t)index, kind));
    }
}

void warp_begin(int region) { mark(region, MARKER_BEGIN); }
void warp_end(int region) { mark(region, MARKER_END); }
void warp_progress(int region) { mark(region, MARKER_PROGRESS); }

/* The one place in the library that may use vector registers: the program has called it. */
__attribute__((target("sse2"), noinline)) static bool translate(const struct warp_effects *given,
                                                                struct effects *effects) {
    const double slowest = 1e-3;
    bool speeds = given->speedup != 0;
    if ((speeds && !(given->speedup >= slowest)) || (speeds && given->fixed_ns) ||
        given->fixed_ns < 0 || given->fixed_ns > LONGEST_FIXED_NS ||
        !(given->probability >= 0 && given->probability <= 1) ||
        given->limit > SESSION_MAX_THREADS) {
        return false;
    }
    ratio_t chance = given->probability == 0
                         ? RATIO_ONE
                         : (ratio_t)(int64_t)(given->probability * (double)RATIO_ONE);
    *effects = (struct effects){
        .temporal_chance = speeds || given->fixed_ns ? chance : 0,
        .cost_scale = speeds ? (ratio_t)(int64_t)((double)RATIO_ONE / given->speedup) : 0,
        .fixed_ns = given->fixed_ns,
        .ordering_chance = given->limit ? chance : 0,
        .limit = given->limit};
    return true;
}

static int apply(int region, const struct effects *effects) {
    int index = index_of(region);
    struct thread *self;
    int status = index < 0 ? index : is_launched() ? WARP_ERROR_LAUNCHED : enter(&self);
    if (status) {
        return status;
    }
    set_effects((uint32_t)index, effects);
    return leave(self, 0);
}

int warp_set(int region, const struct warp_effects *given) {
    struct warp_effects own = {0};
    struct effects effects;
    return take_in(&own, sizeof own, given) && translate(&own, &effects) ? apply(region, &effects)
                                                                         : WARP_ERROR_ARGUMENT;
}

int warp_clear(int region) { return apply(region, &(struct effects){0}); }

int64_t warp_now_ns(void) {
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return sys_timespec_ns(&now);
}

int warp_read_result(struct warp_result *wanted) {
    struct thread *self;
    int status = enter(&self);
    if (status || !measurement_exists()) {
        return status ? status : leave(self, WARP_ERROR_STATE);
    }
    struct session_totals totals = measurement_totals(self);
    struct warp_result result = {.elapsed_ns = totals.elapsed_ns,
                                 .busy_ns = totals.busy_ns,
                                 .unseen_wait_ns = totals.unseen_wait_ns,
                                 .blind_spin_ns = totals.blind_spin_ns,
                                 .schedule_breaks = totals.schedule_breaks};
    status = leave(self, 0);
    return status ? status : hand_out(wanted, &result, sizeof result);
}

int warp_read_region(int region, struct warp_region_result *wanted) {
    int index = index_of(region);
    struct thread *self;
    int status = index < 0 ? index : enter(&self);
    if (status || !measurement_exists()) {
        return status ? status : leave(self, WARP_ERROR_STATE);
    }
    const struct measured_region *measured = measurement_region(self, (uint32_t)index);
    struct warp_region_result result = {.entries = measured->totals.entries,
                                        .progress = measured->totals.progress,
                                        .busy_ns = measured->totals.busy_ns,
                                        .waited_ns = measured->totals.waited_ns,
                                        .median_ns =
                                            latency_percentile_ns(&measured->latencies, 50),
                                        .p99_ns = latency_percentile_ns(&measured->latencies, 99)};
    status = leave(self, 0);
    return status ? status : hand_out(wanted, &result, sizeof result);
}
