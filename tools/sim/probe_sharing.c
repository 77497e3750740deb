#include "tools/cli/host.h"
#include "tools/cli/stats.h"
#include "tools/sim/probe.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

/* Lines are some way apart and are chased out of order, so that none is prefetched. */
enum { LINES = 128, APART_WORDS = 40, MULTIPLIER = 77, TRIALS = 41 };
enum { CONTESTS = 11, MOST_CYCLES = 100000 };

enum way { PLAIN, LOCKED, WAYS };

/* Two threads take turns with some lines, and then each adds to its own word of one. */
struct contest {
    _Alignas(128) uint64_t counts[2];
    _Alignas(128) atomic_uint turn;
    _Alignas(128) atomic_bool over;
    _Atomic enum way way;
    _Alignas(128) volatile uint64_t words[LINES * APART_WORDS];
    double request_ns;   /* for a line that the other has written */
    double shares[WAYS]; /* of its speed alone, at which one adds */
};

/* The multiplication spaces them, as any work would. */
static void add(void *word, uint64_t count) {
    for (uint64_t work = 1; count; count--) {
        __asm__ volatile("imul %0, %0" : "+r"(work));
        *(volatile uint64_t *)word += count;
    }
}

static void add_locked(void *word, uint64_t count) {
    while (count--) {
        __atomic_fetch_add((uint64_t *)word, 1, __ATOMIC_RELAXED);
    }
}

static const struct {
    void (*run)(void *word, uint64_t count);
    unsigned count;
} additions[WAYS] = {[PLAIN] = {add, 100000}, [LOCKED] = {add_locked, 10000}};

static void await_turn(struct contest *contest, unsigned turn) {
    while (contest->turn != turn && !contest->over) {
        __builtin_ia32_pause();
    }
}

static void *rival(void *context) {
    struct contest *contest = context;
    for (unsigned trial = 0; trial < TRIALS; trial++) {
        for (size_t line = 0; line < LINES; line++) {
            contest->words[line * APART_WORDS] = (line * MULTIPLIER + 1) % LINES * APART_WORDS;
        }
        await_turn(contest, ++contest->turn + 1);
    }
    while (!contest->over) {
        enum way way = contest->way;
        additions[way].run(&contest->counts[1], additions[way].count / 10);
    }
    return NULL;
}

static void *timer(void *context) {
    struct contest *contest = context;
    double times[TRIALS];
    for (unsigned trial = 0; trial < TRIALS; trial++) {
        await_turn(contest, 2 * trial + 1);
        int64_t began_ns = host_now_ns();
        for (size_t hop = 0, at = 0; hop < LINES; hop++) {
            at = contest->words[at];
        }
        times[trial] = (double)(host_now_ns() - began_ns) / LINES;
        contest->turn++;
    }
    contest->request_ns = stats_median(times, TRIALS);
    for (enum way way = 0; way < WAYS; way++) {
        void (*run)(void *word, uint64_t count) = additions[way].run;
        contest->way = way;
        contest->shares[way] = probe_time(run, &(uint64_t){0}, additions[way].count).median /
                               probe_time(run, contest->counts, additions[way].count).median;
    }
    return NULL;
}

/* On the first core that we are allowed, from `*core` on; which it moves past. */
static bool start(pthread_t *thread, void *(*run)(void *), struct contest *contest, int *core) {
    cpu_set_t set = {0};
    sched_getaffinity(0, sizeof set, &set);
    while (*core < CPU_SETSIZE && !CPU_ISSET(*core, &set)) {
        ++*core;
    }
    if (*core == CPU_SETSIZE) {
        return false;
    }
    CPU_ZERO(&set);
    CPU_SET((*core)++, &set);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof set, &set);
    bool started = pthread_create(thread, &attributes, run, contest) == 0;
    pthread_attr_destroy(&attributes);
    return started;
}

static void play(struct contest *contest) {
    pthread_t threads[2];
    int core = 0;
    if (start(&threads[0], rival, contest, &core)) {
        if (start(&threads[1], timer, contest, &core)) {
            pthread_join(threads[1], NULL);
        }
        contest->over = true;
        pthread_join(threads[0], NULL);
    }
}

/* A core gets on only in its tenure. The next is when the line has been there and back, and no
 * sooner than a request after the end of this one. */
static unsigned tenure_of(const struct machine *machine, double share) {
    double remote = machine->remote_latency;
    share = fmin(share, 0.5);
    return probe_round(
        fmax(2 * remote * share, (machine->llc.latency + remote) * share / (1 - share)), 0,
        machine->remote_latency);
}

void probe_sharing(struct machine *machine) {
    double cycles_in_ns = machine->megahertz / 1e3;
    unsigned hit = 1 + machine->l1d.latency;
    /* The model has a load before an atomic's own latency, and a store's cycle after it. */
    machine->atomic = probe_round((double)machine->atomic - hit - 1, 1, MOST_CYCLES);

    /* A pair of threads can fall into a rhythm of its own, or lose a core for a while. */
    struct contest contests[CONTESTS] = {0};
    double requests[CONTESTS];
    double shares[WAYS][CONTESTS];
    for (size_t index = 0; index < CONTESTS; index++) {
        play(&contests[index]);
        requests[index] = contests[index].request_ns * cycles_in_ns;
        shares[PLAIN][index] = contests[index].shares[PLAIN];
        shares[LOCKED][index] = contests[index].shares[LOCKED];
    }
    double request = stats_median(requests, CONTESTS);
    if (request > 0) {
        machine->remote_latency = probe_round(request - hit - machine->llc.latency, 0, MOST_CYCLES);
        machine->tenure = tenure_of(machine, stats_median(shares[PLAIN], CONTESTS));
        machine->atomic_tenure = tenure_of(machine, stats_median(shares[LOCKED], CONTESTS));
    }
}
