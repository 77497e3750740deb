/* Offers one opportunity of every kind, one after another, in 180 ms. */
#define KEEP_MARKERS
#include "tests/profile/spin.h"

static pthread_mutex_t journal_lock = PTHREAD_MUTEX_INITIALIZER;

DISTINCT static void fetch(void) { OK(usleep(30000)); }

DISTINCT static void compute(void) {
    SPIN(50 * MS);
    SPIN(20 * MS);
}

DISTINCT static void append(UNUSED int id) {
    for (int i = 0; i < 5; i++) {
        OK(pthread_mutex_lock(&journal_lock));
        SPIN(4 * MS);
        OK(pthread_mutex_unlock(&journal_lock));
    }
}

static void *append_too(void *unused) {
    append(1);
    return unused;
}

DISTINCT static void render(void) {
    for (int i = 0; i < 4; i++) {
        WARP_BEGIN("paint");
        SPIN(10 * MS);
        WARP_END("paint");
        WARP_PROGRESS("frame");
    }
}

int main(void) {
    fetch();
    compute();
    pthread_t other = spawn(append_too, NULL);
    append(0);
    join(other);
    render();
    puts("finished");
}
