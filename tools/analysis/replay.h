/* Answers "how long would the recorded work take?" by playing a script through the coordinator. */
#ifndef TOOLS_ANALYSIS_REPLAY_H
#define TOOLS_ANALYSIS_REPLAY_H

#include "tools/analysis/supposition.h"
#include "tools/analysis/trace.h"

/* How far threads may depart from what they did in the recording. */
enum freedom {
    FREEDOM_NONE,   /* each does its own work and sleeps its own sleeps */
    FREEDOM_LIKELY, /* pools and evident crews share work anew, and pollers stop sooner */
    FREEDOM_MOST,   /* so do all crews, any of their work can move, followers stop, and
                     * workers' holds order nothing */
    FREEDOMS,
};

struct question {
    const struct supposition *warps; /* shallow copies will do */
    size_t warp_count;
    unsigned cores;
    enum freedom freedom;
    struct trace *trace; /* null, or zeroed and to be filled in */

    double seconds;  /* zero if it needed more threads at once than a schedule holds */
    uint64_t breaks; /* times that it had to leave the recorded order to go on */
};

/* The same questions always get the same answers. Uses several of the host's cores. */
void replay_answer(const struct script *script, struct question *questions, size_t count);

/* Whether this freedom can give other answers than FREEDOM_LIKELY. */
bool replay_differs(const struct script *script, enum freedom freedom);

/* The work in one answer, in steps. */
uint64_t replay_effort(const struct script *script);

#endif
