/* Timer descriptors; see runtime/timerfds.h. */
#ifndef PRELOAD_TIMERFD_H
#define PRELOAD_TIMERFD_H

#include <stdint.h>
#include <sys/types.h>

/* The whole of read, for a descriptor that is this timer. */
ssize_t timerfd_read(int fd, uint64_t timers, void *data, size_t size);

#endif
