/* Four irregular applications on one framework, whose six optimisations can each be reverted.
 * docs/study.md describes them.
 *
 *     warpsight run --spec warps/periter.ini -- ./dmr --without periter     the projection
 *     ./dmr --without periter; ./dmr                                        the real thing
 */
#include "application.h"
#include "loop.h"
#include "options.h"
#include "team.h"

#include <err.h>
#include <stdio.h>
#include <time.h>

static double now_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
    options_parse(argc, argv, application.default_size);
    double start = now_seconds();
    team_start();
    application.prepare(options.size);
    double prepared = now_seconds();
    application.solve();
    double solved = now_seconds();
    team_stop();
    const char *fault = options.check ? application.check() : NULL;
    if (fault) {
        errx(1, "wrong answer: %s", fault);
    }
    struct loop_totals totals = loop_totals();
    printf("%s: %u threads, %zu commits, %zu aborts, %.3f s to prepare, %.3f s to solve\n",
           options.check ? "correct" : "unchecked", options.threads, totals.commits, totals.aborts,
           prepared - start, solved - prepared);
    return 0;
}
