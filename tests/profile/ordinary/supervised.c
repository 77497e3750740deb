/* The main thread sleeps throughout, yet only the worker decides how much gets done. With "poll" it
 * looks now and then whether 60 rounds are over; with "time-box" it stops the worker after 240 ms.
 */
#include "tests/profile/spin.h"

static atomic_bool over;
static int rounds = 60;

DISTINCT static void crunch(void) { SPIN(3 * MS); }
DISTINCT static void tidy(void) { SPIN(MS); }

static void *worker(void *unused) {
    for (int round = 0; round < rounds && !over; round++) {
        crunch();
        tidy();
    }
    over = true;
    return unused;
}

int main(UNUSED int argc, char **argv) {
    bool time_boxed = chosen(argv, "time-box");
    rounds = time_boxed ? INT32_MAX : rounds;
    pthread_t thread = spawn(worker, NULL);
    if (time_boxed) {
        nap(240 * MS);
        over = true;
    }
    while (!over) {
        nap(2 * MS);
    }
    join(thread);
}
