/* Waits for any of several descriptors. */
#ifndef RUNTIME_POLLERS_H
#define RUNTIME_POLLERS_H

#include "runtime/channels.h"

struct poller {
    struct call call; /* the caller sets its `attempt` and `context` */
    /* For poll and select: calls pollers_visit for each descriptor. Null for an epoll set. */
    void (*list)(struct poller *poller);
    int set_fd;

    /* The rest are ours. */
    enum { POLLER_SURVEYS, POLLER_WATCHES, POLLER_UNWATCHES } phase;
    bool inside;
    uint64_t timers;
};

void pollers_visit(struct poller *poller, int fd, bool reads, bool writes);

/* From inside the runtime, which it leaves. `attempt` returns CALL_TIMED_OUT when nothing is ready,
 * and this returns zero for that. */
long pollers_wait(struct thread *self, struct poller *poller, vtime_t deadline);

/* From outside the runtime: an epoll set now watches `fd` for these, or for neither. */
void pollers_change_set(int set_fd, int fd, bool reads, bool writes);

#endif
