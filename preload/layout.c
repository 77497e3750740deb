#include "preload/layout.h"

#include <stdint.h>

typedef uint32_t __attribute__((may_alias)) word_t;

struct field {
    size_t index;
    uint32_t bits;
};

static struct field cond_shared, cond_monotonic, semaphore_shared, barrier_count;

static struct field difference(const void *plain, const void *changed, size_t size) {
    for (size_t index = 0; index < size / sizeof(word_t); index++) {
        uint32_t bits = ((const word_t *)plain)[index] ^ ((const word_t *)changed)[index];
        if (bits) {
            return (struct field){index, bits};
        }
    }
    return (struct field){0};
}

static uint32_t word_at(const void *object, struct field field) {
    return __atomic_load_n((const word_t *)object + field.index, __ATOMIC_RELAXED);
}

static struct field probe_cond(int sharing, clockid_t clock) {
    const pthread_cond_t plain = PTHREAD_COND_INITIALIZER;
    pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
    pthread_condattr_t attributes;
    pthread_condattr_init(&attributes);
    pthread_condattr_setpshared(&attributes, sharing);
    pthread_condattr_setclock(&attributes, clock);
    pthread_cond_init(&changed, &attributes);
    return difference(&plain, &changed, sizeof plain);
}

void layout_probe(void) {
    cond_shared = probe_cond(PTHREAD_PROCESS_SHARED, CLOCK_REALTIME);
    cond_monotonic = probe_cond(PTHREAD_PROCESS_PRIVATE, CLOCK_MONOTONIC);

    sem_t semaphores[2] = {0};
    pthread_barrier_t barriers[2] = {0};
    for (int which = 0; which < 2; which++) {
        sem_init(&semaphores[which], which, 0);
        pthread_barrier_init(&barriers[which], NULL, (unsigned)which + 1);
    }
    semaphore_shared = difference(&semaphores[0], &semaphores[1], sizeof(sem_t));
    barrier_count = difference(&barriers[0], &barriers[1], sizeof(pthread_barrier_t));
}

bool layout_cond_is_shared(const pthread_cond_t *cond) {
    return word_at(cond, cond_shared) & cond_shared.bits;
}

clockid_t layout_cond_clock(const pthread_cond_t *cond) {
    return word_at(cond, cond_monotonic) & cond_monotonic.bits ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}

bool layout_semaphore_is_shared(const sem_t *semaphore) {
    return word_at(semaphore, semaphore_shared) & semaphore_shared.bits;
}

unsigned layout_barrier_count(const pthread_barrier_t *barrier) {
    return word_at(barrier, barrier_count);
}
