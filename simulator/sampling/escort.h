/* Keeps a program's threads in step while more want to run than the host has cores.
 *
 * On a target with a core for each, threads that never wait get equal time. The host's scheduler
 * lets some finish long before others, and samples would then show cores idle that are not. So one
 * that is more than a slack ahead is held, as long as the rest can keep the host busy. A thread
 * that has waited counts as level with the last. Only so many run at once, or we would get too
 * little of the host to stop them in good time. A zeroed `struct escort` is ready. */
#ifndef SIMULATOR_SAMPLING_ESCORT_H
#define SIMULATOR_SAMPLING_ESCORT_H

#include "simulator/sampling/freezer.h"

enum { ESCORT_SLACK_NS = 4000000, ESCORT_MOST_FOR_A_CORE = 8 };

struct escorted {
    pid_t id;
    bool runnable;
    bool held;
    bool unread; /* it has no figures */
    bool stood;  /* its figures were read while it was held, so they last as long as that does */
    int64_t cpu_ns;
    int64_t lead_ns;
    int64_t waits;
};

struct escort {
    struct escorted *threads;
    size_t count;
};

/* Takes over `now`, whose members but `lead_ns` are set, and changes `held` to what it is to be. */
void escort_decide(struct escort *escort, struct escorted *now, size_t count, unsigned host_cores);

/* Looks at the process, and holds or releases its threads. Returns whether it is crowded. */
bool escort_follow(struct escort *escort, struct freezer *freezer, pid_t process,
                   unsigned host_cores);

#endif
