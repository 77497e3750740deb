/* What the wrappers of condition variables need to know about mutexes. */
#ifndef PRELOAD_MUTEX_H
#define PRELOAD_MUTEX_H

#include "runtime/locks.h"

const struct lock_type *mutex_type(const pthread_mutex_t *mutex);

/* Whether an unlock would only count down a recursive mutex, and release nothing. */
bool mutex_is_nested(const pthread_mutex_t *mutex);

#endif
