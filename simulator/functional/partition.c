#include "simulator/functional/partition.h"

#include "simulator/apart.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { LEAST_AHEAD = 8, STRETCHES_WITH_HELPERS = 4 };

/* Words in all threads' stretches, which should stay in the host's caches; but each is worth its
 * checkpoint. */
enum { ALL_AHEAD = 1 << 18, USEFUL_AHEAD = 1024 };

struct stretch {
    struct cpu checkpoint;
    uint64_t *end;
    uint64_t words[]; /* as many as it may run ahead, and two blocks more */
};

struct fcore {
    struct cpu cpu;       /* after the last stretch */
    pthread_mutex_t lock; /* for all but `taken` and `committed`, which the timing partition owns */
    bool stopped;
    unsigned ahead;
    _Atomic uint64_t made;
    _Atomic uint64_t committed;
    uint64_t taken;
    struct stretch
        *stretches[STRETCHES_WITH_HELPERS]; /* a ring; with no helper, all the same one */
};

struct partition {
    struct trace_port port;
    struct library *library;
    struct partition_settings settings;
    struct fcore *fcores;
    void *stretches;
    size_t count;
    atomic_bool stopping;
    pthread_t helpers[PARTITION_MOST_HELPERS];
    unsigned helper_count;
};

static struct stretch *stretch_at(const struct fcore *fcore, uint64_t number) {
    return fcore->stretches[number % COUNT_OF(fcore->stretches)];
}

static struct stretch *last_taken(const struct fcore *fcore) {
    return stretch_at(fcore, fcore->taken - 1);
}

static struct execution_run run_of(const struct partition *partition, struct cpu *cpu,
                                   struct stretch *stretch) {
    return (struct execution_run){
        .library = partition->library, .cpu = cpu, .at = stretch->words, .limit = stretch->words};
}

static void fill(const struct partition *partition, struct fcore *fcore, struct stretch *stretch,
                 const uint64_t *limit) {
    struct execution_run run = run_of(partition, &fcore->cpu, stretch);
    size_t replayed = (size_t)(limit - stretch->words);
    /* A stretch is replayed from its start, so one that keeps failing is not drawn out. */
    run.limit = limit;
    run.end = stretch->words + (replayed > fcore->ahead ? replayed : fcore->ahead);
    execute(&run);
    stretch->end = run.at;
    fcore->stopped = run.stopped;
}

static void make_stretch(const struct partition *partition, struct fcore *fcore) {
    struct stretch *stretch = stretch_at(fcore, fcore->made);
    unsigned most = partition->settings.ahead;
    stretch->checkpoint = fcore->cpu;
    fill(partition, fcore, stretch, stretch->words);
    fcore->ahead += fcore->ahead / 2 + 1;
    fcore->ahead = fcore->ahead < most ? fcore->ahead : most;
    atomic_store_explicit(&fcore->made, fcore->made + 1, memory_order_release);
}

static struct trace_window fetch_ahead(struct trace_port *port, unsigned thread) {
    struct partition *partition = (struct partition *)port;
    struct fcore *fcore = &partition->fcores[thread];
    atomic_store_explicit(&fcore->committed, fcore->taken, memory_order_release);
    if (fcore->made == fcore->taken) {
        pthread_mutex_lock(&fcore->lock);
        if (fcore->made == fcore->taken) {
            make_stretch(partition, fcore);
        }
        pthread_mutex_unlock(&fcore->lock);
    }
    fcore->taken++;
    return (struct trace_window){last_taken(fcore)->words, last_taken(fcore)->end};
}

static void restore(const struct memory *memory, uint64_t address, size_t size) {
    uint64_t offset = memory_offset(memory, address);
    memcpy(memory->guess + offset, memory->truth + offset, size);
}

/* Gives the guess the truth wherever these blocks stored from `limit` on, and where the op before
 * that loaded. */
static void undo(const struct library *library, const uint64_t *at, const uint64_t *end,
                 const uint64_t *limit) {
    while (at < end) {
        const uint64_t *header = at++;
        const struct block *block = library->blocks[header_at(header).id];
        for (uint32_t index = 0; index < block->count; index++) {
            struct accesses accesses = op_accesses(&block->ops[index], header);
            size_t words = access_words(accesses.size);
            bool refuted = at + accesses.loads * words == limit;
            for (unsigned access = 0; access < (unsigned)accesses.loads + accesses.stores;
                 access++, at += words) {
                if (access < accesses.loads ? refuted
                                            : at >= limit && index < header_at(header).executed) {
                    restore(library->memory, *at, accesses.size);
                }
            }
        }
        at++;
    }
}

static uint64_t *roll_back(struct trace_port *port, unsigned thread, const uint64_t *header,
                           const uint64_t *limit) {
    struct partition *partition = (struct partition *)port;
    struct fcore *fcore = &partition->fcores[thread];
    struct stretch *stretch = last_taken(fcore);
    pthread_mutex_lock(&fcore->lock);
    undo(partition->library, header, stretch->end, limit);
    for (uint64_t later = fcore->taken; later < fcore->made; later++) {
        const struct stretch *other = stretch_at(fcore, later);
        undo(partition->library, other->words, other->end, other->words);
    }
    fcore->made = fcore->taken;
    fcore->cpu = stretch->checkpoint;
    fcore->ahead = fcore->ahead / 4 > LEAST_AHEAD ? fcore->ahead / 4 : LEAST_AHEAD;
    fill(partition, fcore, stretch, limit);
    pthread_mutex_unlock(&fcore->lock);
    return stretch->end;
}

/* The one op's header, so that the timing partition can work out when it happens. */
static struct trace_window fetch_header(struct trace_port *port, unsigned thread) {
    struct partition *partition = (struct partition *)port;
    struct fcore *fcore = &partition->fcores[thread];
    uint64_t *words = fcore->stretches[0]->words;
    *words = (union header){.id = library_find(partition->library, fcore->cpu.pc, 1)->block.id,
                            .executed = 1}
                 .word;
    return (struct trace_window){words, words + 1};
}

static void perform(struct trace_port *port, unsigned thread, bool rehearses) {
    struct partition *partition = (struct partition *)port;
    struct fcore *fcore = &partition->fcores[thread];
    struct execution_run run = run_of(partition, &fcore->cpu, fcore->stretches[0]);
    struct cpu copy;
    if (rehearses) {
        copy = fcore->cpu;
        run.cpu = &copy;
        run.limit += BLOCK_MOST_WORDS;
    }
    execute_block(&run, 1);
}

static const struct block *wrong_path(struct trace_port *port, uint64_t pc) {
    return &library_find(((struct partition *)port)->library, pc, BLOCK_MOST_OPS)->block;
}

static bool has_room(const struct fcore *fcore) {
    return fcore->made - fcore->committed < STRETCHES_WITH_HELPERS;
}

static void *help(void *argument) {
    struct partition *partition = argument;
    while (!partition->stopping) {
        bool idle = true;
        for (struct fcore *fcore = partition->fcores; fcore < partition->fcores + partition->count;
             fcore++) {
            if (has_room(fcore) && pthread_mutex_trylock(&fcore->lock) == 0) {
                if (has_room(fcore) && !fcore->stopped) {
                    make_stretch(partition, fcore);
                    idle = false;
                }
                pthread_mutex_unlock(&fcore->lock);
            }
        }
        if (idle) {
            sched_yield();
        }
    }
    return NULL;
}

static void add_stretches(struct partition *partition) {
    size_t words = partition->settings.ahead + 2 * BLOCK_MOST_WORDS;
    size_t size = sizeof(struct stretch) + (words * sizeof(uint64_t) / HOST_LINE + 1) * HOST_LINE;
    size_t each = partition->settings.helpers ? STRETCHES_WITH_HELPERS : 1;
    char *all = partition->stretches = apart_allocate(partition->count * each, size);
    for (size_t thread = 0; thread < partition->count; thread++) {
        for (size_t index = 0; index < STRETCHES_WITH_HELPERS; index++) {
            partition->fcores[thread].stretches[index] =
                (struct stretch *)(all + (thread * each + index % each) * size);
        }
    }
}

struct partition *partition_new(struct library *library, const struct cpu *threads, size_t count,
                                struct partition_settings settings) {
    bool directed = settings.mode == MODE_TIMING_DIRECTED;
    bool optimistic = settings.mode == MODE_OPTIMISTIC;
    execute_prepare();
    struct partition *partition = must_allocate(1, sizeof *partition);
    if (!settings.ahead) {
        settings.ahead =
            count < ALL_AHEAD / USEFUL_AHEAD ? ALL_AHEAD / ((unsigned)count + 1) : USEFUL_AHEAD;
    }
    settings.ahead = settings.ahead < PARTITION_MOST_AHEAD ? settings.ahead : PARTITION_MOST_AHEAD;
    *partition = (struct partition){.port = {.blocks = library->blocks,
                                             .fetch = directed ? fetch_header : fetch_ahead,
                                             .correct = optimistic ? roll_back : NULL,
                                             .perform = directed ? perform : NULL,
                                             .wrong_path = wrong_path},
                                    .library = library,
                                    .settings = settings,
                                    .fcores = apart_allocate(count, sizeof(struct fcore)),
                                    .count = count};
    for (size_t index = 0; index < count; index++) {
        struct fcore *fcore = &partition->fcores[index];

        fcore->cpu = threads[index];
        cpu_normalise(&fcore->cpu);
        fcore->ahead = settings.ahead;
        pthread_mutex_init(&fcore->lock, NULL);
    }
    add_stretches(partition);
    while (optimistic && partition->helper_count < settings.helpers &&
           partition->helper_count < PARTITION_MOST_HELPERS &&
           pthread_create(&partition->helpers[partition->helper_count], NULL, help, partition) ==
               0) {
        partition->helper_count++;
    }
    return partition;
}

void partition_stop(struct partition *partition) {
    partition->stopping = true;
    while (partition->helper_count) {
        pthread_join(partition->helpers[--partition->helper_count], NULL);
    }
}

void partition_free(struct partition *partition) {
    partition_stop(partition);
    free(partition->stretches);
    free(partition->fcores);
    free(partition);
}

struct trace_port *partition_port(struct partition *partition) {
    return &partition->port;
}

struct cpu *partition_waiting(struct partition *partition, unsigned thread) {
    return &partition->fcores[thread].cpu;
}

void partition_resume(struct partition *partition, unsigned thread) {
    struct fcore *fcore = &partition->fcores[thread];
    pthread_mutex_lock(&fcore->lock);
    /* One that has yet to start may already have run ahead to its first stop. */
    fcore->stopped &= fcore->made != fcore->taken;
    pthread_mutex_unlock(&fcore->lock);
}

struct cpu partition_registers(struct partition *partition, unsigned thread, uint64_t *header,
                               unsigned done) {
    struct fcore *fcore = &partition->fcores[thread];
    struct cpu cpu =
        fcore->made > fcore->taken ? stretch_at(fcore, fcore->taken)->checkpoint : fcore->cpu;
    if (header && partition->settings.mode != MODE_TIMING_DIRECTED) {
        struct stretch *stretch = last_taken(fcore);
        struct execution_run run = run_of(partition, &cpu, stretch);
        cpu = stretch->checkpoint;
        run.limit = stretch->end;
        run.end = header;
        execute(&run);
        if (done) {
            execute_block(&run, done);
        }
    }
    cpu_normalise(&cpu);
    return cpu;
}
