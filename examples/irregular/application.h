/* What each application gives to main.c, which calls it in this order on the first thread. */
#ifndef IRREGULAR_APPLICATION_H
#define IRREGULAR_APPLICATION_H

#include <stddef.h>
#include <stdint.h>

struct application {
    size_t default_size;
    void (*prepare)(size_t size);
    void (*solve)(void);
    const char *(*check)(void); /* what is wrong with the answer, or NULL */
};

extern const struct application application;

/* A linear congruential generator, so that inputs are the same everywhere. */
static inline uint32_t application_random(uint64_t *state, uint32_t limit) {
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (*state >> 32) * limit >> 32;
}

#endif
