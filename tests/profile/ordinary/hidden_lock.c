/* One thread holds a stream's lock for 200 ms. Another waits for it inside stdio, where there is
 * no wrapper, and then works for 100 ms. */
#include "tests/profile/spin.h"

static sem_t held;

DISTINCT static void holder(void) { SPIN(200 * MS); }
DISTINCT static void follower(void) { SPIN(100 * MS); }

static void body(int id) {
    if (id == 0) {
        flockfile(stdout);
        OK(sem_post(&held));
        holder();
        funlockfile(stdout);
    } else {
        OK(sem_wait(&held));
        puts("at last");
        follower();
    }
}

int main(void) {
    OK(sem_init(&held, 0, 0));
    run_workers(2, body);
}
