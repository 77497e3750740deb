/* A program written for Coz, with each kind of progress point. */
#include "tests/profile/spin.h"

#include <coz.h>

DISTINCT static void serve(void) { SPIN(MS); }

static void body(UNUSED int id) {
    for (int i = 0; i < 50; i++) {
        COZ_BEGIN("latency");
        serve();
        COZ_END("latency");
        COZ_PROGRESS_NAMED("request");
    }
}

int main(void) {
    run_workers(2, body);
    for (int i = 0; i < 7; i++) {
        COZ_PROGRESS; /* unnamed */
    }
}
