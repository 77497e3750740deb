#include "tools/cli/calibrate.h"

#include "common/error.h"
#include "runtime/sys.h"
#include "runtime/ticker.h"
#include "tools/cli/host.h"

#include <cpuid.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

enum {
    MAX_SAMPLES = 48,
    POINT_BUDGET_NS = 2500000, /* long waits get fewer samples */
    BATCH = 64,
    TICK_PERIOD_NS = 250000,
    TICK_SAMPLES = 12,
    TICK_BUDGET_NS = 20000000,
};

/* Waits that never put the waiter to sleep, that always do, and that let its core sink into a deep
 * idle state. The other points are spent on finding the step between the first two. */
static const vtime_t fixed_waits_ns[] = {100, 3200, 50000, 400000};

struct samples {
    int count;
    uint64_t cycles[MAX_SAMPLES];
};

/* Two threads that take turns. Their words lie on separate cache lines. */
struct duet {
    _Alignas(64) _Atomic uint32_t step;
    _Alignas(64) pthread_mutex_t mutex;
    _Alignas(64) _Atomic uint64_t released_at;
    _Alignas(64) double ns_per_cycle;
    vtime_t wait_ns;
    struct samples waker;
    bool same_core;
};

static int by_value(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a;
    uint64_t right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

/* The mean, not the median: a short wait sometimes sleeps and sometimes does not, and both count.
 * The slowest eighth is left out, since other work on the host lands there. */
static vtime_t typical_ns(struct samples *samples, double ns_per_cycle, int per_sample) {
    qsort(samples->cycles, (size_t)samples->count, sizeof *samples->cycles, by_value);
    int kept = samples->count - (samples->count + 7) / 8;
    double sum = 0;
    for (int index = 0; index < kept; index++) {
        sum += (double)samples->cycles[index];
    }
    return kept > 0 ? (vtime_t)(sum * ns_per_cycle / kept / per_sample + 0.5) : 0;
}

static uint64_t cycles_now(void) {
    sys_drain();
    return sys_cycles();
}

static void add_since(struct samples *samples, uint64_t start) {
    samples->cycles[samples->count++] = cycles_now() - start;
}

static int samples_for(vtime_t wait_ns) {
    return (int)vtime_min(MAX_SAMPLES, POINT_BUDGET_NS / wait_ns);
}

static void await_step(struct duet *duet, uint32_t step) {
    uint32_t seen;
    while ((seen = atomic_load(&duet->step)) != step) {
        if (duet->same_core) {
            sys_futex_wait(&duet->step, seen, VTIME_NEVER);
        }
    }
}

static void take_step(struct duet *duet, uint32_t step) {
    atomic_store(&duet->step, step);
    if (duet->same_core) {
        sys_futex_wake(&duet->step);
    }
}

/* The partner's side: answers each step, and then holds the mutex against the other thread. */
static void *partner(void *argument) {
    struct duet *duet = argument;
    uint32_t step = 0;
    for (int round = 0; round < MAX_SAMPLES * (duet->same_core ? 1 : BATCH); round++) {
        await_step(duet, ++step);
        take_step(duet, ++step);
    }
    for (int point = 0; point < COSTS_WAKE_POINTS && !duet->same_core; point++) {
        await_step(duet, ++step);
        uint64_t wait = (uint64_t)((double)duet->wait_ns / duet->ns_per_cycle);
        int samples = samples_for(duet->wait_ns);
        take_step(duet, ++step);
        for (int sample = 0; sample < samples; sample++) {
            await_step(duet, ++step);
            pthread_mutex_lock(&duet->mutex);
            take_step(duet, ++step);
            await_step(duet, ++step);
            for (uint64_t arrived = sys_cycles(); sys_cycles() - arrived < wait;) {
            }
            uint64_t start = cycles_now();
            pthread_mutex_unlock(&duet->mutex);
            add_since(&duet->waker, start);
            duet->released_at = start;
            take_step(duet, ++step);
        }
    }
    return NULL;
}

static struct wake_cost measure_wake(struct duet *duet, uint32_t *step, vtime_t wait_ns) {
    struct samples latency = {0};
    duet->wait_ns = wait_ns;
    duet->waker.count = 0;
    take_step(duet, ++*step);
    await_step(duet, ++*step);
    for (int sample = samples_for(wait_ns); sample > 0; sample--) {
        take_step(duet, ++*step);
        await_step(duet, ++*step);
        take_step(duet, ++*step);
        pthread_mutex_lock(&duet->mutex);
        uint64_t taken_at = cycles_now();
        pthread_mutex_unlock(&duet->mutex);
        await_step(duet, ++*step);
        latency.cycles[latency.count++] =
            taken_at > duet->released_at ? taken_at - duet->released_at : 0;
    }
    return (struct wake_cost){wait_ns, typical_ns(&latency, duet->ns_per_cycle, 1),
                              typical_ns(&duet->waker, duet->ns_per_cycle, 1)};
}

static int by_wait(const void *a, const void *b) {
    return (int)(((const struct wake_cost *)a)->waited_ns -
                 ((const struct wake_cost *)b)->waited_ns);
}

static void measure_wakes(struct duet *duet, uint32_t step, struct costs *costs) {
    struct wake_cost *point = costs->wake;
    for (size_t index = 0; index < COUNT_OF(fixed_waits_ns); index++) {
        *point++ = measure_wake(duet, &step, fixed_waits_ns[index]);
    }
    vtime_t awake_ns = costs->wake[0].waited_ns;
    vtime_t asleep_ns = costs->wake[1].waited_ns;
    vtime_t halfway_ns = (costs->wake[0].latency_ns + costs->wake[1].latency_ns) / 2;
    for (; point < costs->wake + COSTS_WAKE_POINTS; point++) {
        *point = measure_wake(duet, &step, (awake_ns + asleep_ns) / 2);
        *(point->latency_ns > halfway_ns ? &asleep_ns : &awake_ns) = point->waited_ns;
    }
    qsort(costs->wake, COSTS_WAKE_POINTS, sizeof *costs->wake, by_wait);
}

static cpu_set_t only(int core) {
    cpu_set_t set;
    CPU_ZERO(&set);
    CPU_SET(core, &set);
    return set;
}

/* The caller is confined to one core. Measures hand-offs with a partner on `core`. */
static bool play_duet(int core, bool same_core, double ns_per_cycle, struct costs *costs) {
    struct duet duet = {
        .mutex = PTHREAD_MUTEX_INITIALIZER, .ns_per_cycle = ns_per_cycle, .same_core = same_core};
    cpu_set_t set = only(core);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof set, &set);
    pthread_t thread;
    int error = pthread_create(&thread, &attributes, partner, &duet);
    pthread_attr_destroy(&attributes);
    if (error) {
        return false;
    }
    int batch = same_core ? 1 : BATCH;
    uint32_t step = 0;
    struct samples trips = {0};
    while (trips.count < MAX_SAMPLES) {
        uint64_t start = cycles_now();
        for (int round = 0; round < batch; round++) {
            take_step(&duet, ++step);
            await_step(&duet, ++step);
        }
        add_since(&trips, start);
    }
    *(same_core ? &costs->switch_ns : &costs->line_ns) =
        typical_ns(&trips, ns_per_cycle, 2 * batch);
    if (!same_core) {
        measure_wakes(&duet, step, costs);
    }
    pthread_join(thread, NULL);
    return true;
}

static void measure_alone(double ns_per_cycle, struct costs *costs) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    _Atomic uint32_t word = 0;
    struct samples locks = {0};
    struct samples calls = {0};
    while (locks.count < MAX_SAMPLES) {
        uint64_t start = cycles_now();
        for (int round = 0; round < BATCH; round++) {
            pthread_mutex_lock(&mutex);
            pthread_mutex_unlock(&mutex);
        }
        add_since(&locks, start);
        start = cycles_now();
        sys_futex_wake(&word);
        add_since(&calls, start);
    }
    costs->lock_ns = typical_ns(&locks, ns_per_cycle, 2 * BATCH);
    costs->syscall_ns = typical_ns(&calls, ns_per_cycle, 1);
}

static volatile sig_atomic_t ticks_seen;
static void on_tick(int signal) { ticks_seen += signal == TICKER_SIGNAL; }

/* A tick shows as a hole in a run of time-stamp readings. */
static void measure_tick(double ns_per_cycle, struct calibration *result) {
    struct sigaction old_action;
    sigset_t ours;
    sigemptyset(&ours);
    sigaddset(&ours, TICKER_SIGNAL);
    sigaction(TICKER_SIGNAL, &(struct sigaction){.sa_handler = on_tick}, &old_action);
    pthread_sigmask(SIG_UNBLOCK, &ours, NULL);
    struct ticker ticker;
    /* Where cores are of two kinds, a counter counts on only one. */
    enum ticker_kind wanted = host_switch("WARPSIGHT_NO_PERF") ? TICKER_COARSE : TICKER_FINE;
    bool hybrid = access("/sys/devices/cpu_atom", F_OK) == 0;
    ticker_start(&ticker, wanted, TICK_PERIOD_NS,
                 hybrid ? 0 : (long)(TICK_PERIOD_NS / ns_per_cycle));
    result->host.counts_cycles = ticker.kind == TICKER_FINE && ticker.in_hardware;
    ticker_stop(&ticker);
    ticker_start(&ticker, wanted, TICK_PERIOD_NS, 0);
    result->fine_timer = ticker.kind == TICKER_FINE;
    struct samples holes = {0};
    uint64_t older = sys_cycles();
    uint64_t newer = older;
    uint64_t end = older + (uint64_t)(TICK_BUDGET_NS / ns_per_cycle);
    for (int counted = ticks_seen;
         result->fine_timer && holes.count < TICK_SAMPLES && newer < end;) {
        if (counted != ticks_seen) {
            counted = ticks_seen;
            add_since(&holes, older);
        }
        older = newer;
        newer = sys_cycles();
    }
    ticker_stop(&ticker);
    sigaction(TICKER_SIGNAL, &old_action, NULL);
    result->host.tick_ns = typical_ns(&holes, ns_per_cycle, 1);
}

struct instant {
    uint64_t cycles;
    vtime_t ns;
};

/* The tightest of a few tries, in case one is interrupted. */
static struct instant instant_now(void) {
    struct instant best = {0};
    uint64_t tightest = UINT64_MAX;
    for (int tries = 0; tries < 8; tries++) {
        struct timespec time;
        uint64_t before = cycles_now();
        clock_gettime(CLOCK_MONOTONIC, &time);
        uint64_t width = cycles_now() - before;
        if (width < tightest) {
            tightest = width;
            best = (struct instant){before + width / 2, sys_timespec_ns(&time)};
        }
    }
    return best;
}

static double ns_per_cycle_since(struct instant start) {
    struct instant now = instant_now();
    return (double)(now.ns - start.ns) / (double)(now.cycles - start.cycles);
}

/* Prefers a core that we were given, but the costs are the machine's, so any other will do. */
static bool measure_across_cores(int home, const cpu_set_t *allowed, double ns_per_cycle,
                                 struct costs *costs) {
    long cores = sysconf(_SC_NPROCESSORS_CONF);
    for (int given = 1; given >= 0; given--) {
        for (int core = 0; core < cores && core < CPU_SETSIZE; core++) {
            if (core != home && (CPU_ISSET(core, allowed) != 0) == given &&
                play_duet(core, false, ns_per_cycle, costs)) {
                return true;
            }
        }
    }
    return false;
}

/* Runs in a thread of its own, whose affinity and signal mask it may change. */
static void *measure_all(void *argument) {
    struct calibration *result = argument;
    struct costs *costs = &result->costs;
    struct instant start = instant_now();
    cpu_set_t allowed;
    sched_getaffinity(0, sizeof allowed, &allowed);
    int home = sched_getcpu();
    cpu_set_t at_home = only(home < 0 ? 0 : home);
    sched_setaffinity(0, sizeof at_home, &at_home);
    usleep(100);
    double ns_per_cycle = ns_per_cycle_since(start);

    measure_alone(ns_per_cycle, costs);
    if (!play_duet(home, true, ns_per_cycle, costs)) {
        return NULL;
    }
    for (int point = 0; point < COSTS_WAKE_POINTS; point++) {
        vtime_t wait_ns = fixed_waits_ns[0] << point;
        bool sleeps = wait_ns > costs->syscall_ns;
        costs->wake[point] =
            (struct wake_cost){.waited_ns = wait_ns,
                               .latency_ns = sleeps ? costs->switch_ns : costs->syscall_ns,
                               .waker_ns = costs->syscall_ns};
    }
    result->two_cores = measure_across_cores(home, &allowed, ns_per_cycle, costs);
    measure_tick(ns_per_cycle, result);
    result->host.ns_per_cycle = (ratio_t)(ns_per_cycle_since(start) * (double)RATIO_ONE);
    return result;
}

/* Two at once would spin against each other, and measure that. They take turns by a lock on this
 * program's file, unless its holder has been stopped. Returns the descriptor to close, or -1. */
static int await_turn(void) {
    enum { PATIENCE_NS = 500000000, NAP_US = 2000 };
    int file = open("/proc/self/exe", O_RDONLY | O_CLOEXEC);
    int64_t end_ns = host_now_ns() + PATIENCE_NS;
    while (flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK && host_now_ns() < end_ns) {
        usleep(NAP_US);
    }
    return file;
}

bool calibrate(struct calibration *result) {
    enum { POWER_LEAF = 0x7, INVARIANT_TSC = 1 << 8 };
    unsigned unused = 0;
    unsigned features = 0;
    __get_cpuid(0x80000000U | POWER_LEAF, &unused, &unused, &unused, &features);
    *result = (struct calibration){.steady_tsc = features & INVARIANT_TSC};
    struct timespec jiffy;
    clock_getres(CLOCK_MONOTONIC_COARSE, &jiffy);
    result->host.jiffy_ns = sys_timespec_ns(&jiffy);
    pthread_t thread;
    void *done = NULL;
    int turn = await_turn();
    bool measured = pthread_create(&thread, NULL, measure_all, result) == 0 &&
                    pthread_join(thread, &done) == 0 && done;
    if (turn >= 0) {
        close(turn);
    }
    return measured;
}
