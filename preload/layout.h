/* Attributes of libc's synchronisation objects that no function reports. Where they lie changes
 * between versions of glibc, so they are found by making objects that differ in one attribute. */
#ifndef PRELOAD_LAYOUT_H
#define PRELOAD_LAYOUT_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

void layout_probe(void);

bool layout_cond_is_shared(const pthread_cond_t *cond);
clockid_t layout_cond_clock(const pthread_cond_t *cond);
bool layout_semaphore_is_shared(const sem_t *semaphore);
unsigned layout_barrier_count(const pthread_barrier_t *barrier);

#endif
