/* Very many threads. Prints its figures as JSON, and fails if any thread's work went missing.
 *
 *     crowd live N     peak resident KiB with N threads alive at once
 *     crowd brief N    the same after N threads, a few at a time
 *     crowd events N   what an event costs while N live threads all take part, in ticks of the
 *                      time-stamp counter, which unlike the clocks stays real under the runtime */
#include "resident.h"
#include "tests/accuracy/harness.h"

#include <stdatomic.h>
#include <x86intrin.h>

enum {
    MAX_LIVE = 4000,
    BRIEF_AT_ONCE = 4, /* glibc keeps this many stacks for reuse */
    STACK_SIZE = 256 << 10,
    LIVE_STEPS = 400000, /* long enough for a profile to sample the thread */
    CHEAP_EVENTS = 8000000,
    HAND_OVERS = 20000,
};

static struct member {
    pthread_t handle;
    pthread_mutex_t lock;
    pthread_cond_t wanted;
    bool has_token;
} HARNESS_PADDED members[MAX_LIVE];

static unsigned count;
static void (*activity)(struct member *);
static pthread_barrier_t barrier;
static atomic_uint started, finished;
static uint64_t start_ticks, finish_ticks;

static void use_everything(struct member *self) {
    WARP_BEGIN("live");
    pthread_mutex_lock(&self->lock);
    work(0, LIVE_STEPS);
    pthread_mutex_unlock(&self->lock);
    WARP_END("live");
}

static void take_locks(struct member *self) {
    for (unsigned left = CHEAP_EVENTS / count; left; left--) {
        pthread_mutex_lock(&self->lock);
        pthread_mutex_unlock(&self->lock);
    }
}

static void pass_markers(struct member *self) {
    (void)self;
    for (unsigned left = CHEAP_EVENTS / count / 2; left; left--) {
        WARP_BEGIN("empty");
        WARP_END("empty");
    }
}

static void pass_token(struct member *self) {
    struct member *next = &members[(self - members + 1) % count];
    for (unsigned left = HAND_OVERS / count; left; left--) {
        pthread_mutex_lock(&self->lock);
        while (!self->has_token) {
            pthread_cond_wait(&self->wanted, &self->lock);
        }
        self->has_token = false;
        pthread_mutex_unlock(&self->lock);

        pthread_mutex_lock(&next->lock);
        next->has_token = true;
        pthread_mutex_unlock(&next->lock);
        pthread_cond_signal(&next->wanted);
    }
}

/* The barriers keep every thread alive for as long as any is active. */
static void *take_part(void *self) {
    pthread_barrier_wait(&barrier);
    if (++started == 1) {
        start_ticks = __rdtsc();
    }
    activity(self);
    if (++finished == count) {
        finish_ticks = __rdtsc();
    }
    pthread_barrier_wait(&barrier);
    return NULL;
}

/* Returns the ticks from the first thread's start on the activity to the last one's finish. */
static double run_crowd(void (*chosen)(struct member *)) {
    if (count > MAX_LIVE) {
        errx(2, "at most %d threads can be alive, not %u", MAX_LIVE, count);
    }
    activity = chosen;
    started = finished = 0;
    pthread_barrier_init(&barrier, NULL, count);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    for (unsigned i = 0; i < count; i++) {
        members[i] = (struct member){.lock = PTHREAD_MUTEX_INITIALIZER,
                                     .wanted = PTHREAD_COND_INITIALIZER,
                                     .has_token = i == 0};
        int error = pthread_create(&members[i].handle, &attributes, take_part, &members[i]);
        if (error) {
            errx(1, "cannot start thread %u: %s", i, strerror(error));
        }
    }
    for (unsigned i = 0; i < count; i++) {
        pthread_join(members[i].handle, NULL);
    }
    pthread_barrier_destroy(&barrier);
    if (finished != count) {
        errx(1, "%u of %u threads finished", finished, count);
    }
    return (double)(finish_ticks - start_ticks);
}

static uint64_t count_self(unsigned thread) {
    (void)thread;
    return 1;
}

static void run_brief(void) {
    for (unsigned left = count, batch; left; left -= batch) {
        batch = left < BRIEF_AT_ONCE ? left : BRIEF_AT_ONCE;
        if (harness_run_threads(batch, count_self) != batch) {
            errx(1, "a thread did not run, with %u to go", left);
        }
    }
}

static void print_event_costs(void) {
    if (HAND_OVERS % count || CHEAP_EVENTS / 2 % count) {
        errx(2, "%u threads cannot share %d events evenly", count, HAND_OVERS);
    }
    double lock_ticks = run_crowd(take_locks) / CHEAP_EVENTS;
    double marker_ticks = run_crowd(pass_markers) / CHEAP_EVENTS;
    double hand_over_ticks = run_crowd(pass_token) / HAND_OVERS;
    printf("{\"lock+unlock\": %f, \"marker\": %f, \"hand-over\": %f}\n", lock_ticks, marker_ticks,
           hand_over_ticks);
}

int main(int argc, char **argv) {
    count = argc == 3 ? (unsigned)strtoul(argv[2], NULL, 10) : 0;
    const char *mode = count ? argv[1] : "";
    if (strcmp(mode, "events") == 0) {
        print_event_costs();
        return 0;
    }
    if (strcmp(mode, "live") == 0) {
        run_crowd(use_everything);
    } else if (strcmp(mode, "brief") == 0) {
        run_brief();
    } else {
        errx(2, "usage: crowd live|brief|events THREADS");
    }
    printf("{\"peak KiB\": %ld}\n", peak_resident_kib());
    return 0;
}
