/* The stretch of an execution that is measured: the session's figures at its end, less those at its
 * start. The launcher follows target time from outside, so each edge falls a little late, and the
 * figures are for the length that was really measured. */
#ifndef TOOLS_CLI_WINDOW_H
#define TOOLS_CLI_WINDOW_H

#include "tools/cli/execution.h"

struct window_edge {
    bool passed;
    vtime_t at_ns;
    int64_t real_ns; /* CLOCK_MONOTONIC; zero for the start of the program */
    struct session_totals totals;
    size_t region_count;
    struct region_totals *regions;
    struct latencies *latencies;
};

struct window {
    const struct session *session;
    vtime_t delay_ns;
    vtime_t duration_ns; /* zero lasts until the program ends */
    struct window_edge opening;
    struct window_edge closing;
    vtime_t now_ns; /* as of the last look, like the next three */
    int64_t looked_at_ns;
    int64_t nap_ns;
    int64_t stalled_ns; /* of naps in which target time stood still */
};

/* `real_ns` is always CLOCK_MONOTONIC now. With no delay, the window is open from the start. */
void window_init(struct window *window, const struct session *session, vtime_t delay_ns,
                 vtime_t duration_ns, int64_t real_ns);
void window_free(struct window *window);

/* Opens or closes it if that is due. Returns the real time until the next look: zero once the
 * duration is over, and VTIME_NEVER if nothing more will be due. */
int64_t window_follow(struct window *window, int64_t real_ns);

/* Closes it now, if it is open. */
void window_close(struct window *window, int64_t real_ns);

/* Narrows what execution_record found to the window. If that had closed, how the program ended is
 * no failure. */
void window_apply(const struct window *window, const char *program, const struct lifetime *life,
                  struct execution *execution);

#endif
