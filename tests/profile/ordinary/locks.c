/* Four threads need one lock, static or on the heap, for 60 ms of their 80. So they take 240 ms.
 * A second lock is never in anyone's way. */
#include "tests/profile/spin.h"

static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t quiet_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t *lock = &table_lock;
static int updates, visits;

DISTINCT static void prepare(void) { SPIN(MS); }
DISTINCT static void rebalance(void) { SPIN(3 * MS); }

DISTINCT static void update(void) {
    OK(pthread_mutex_lock(lock)); /* first use */
    int seen = updates;
    rebalance();
    updates = seen + 1;
    OK(pthread_mutex_unlock(lock));
}

static void body(UNUSED int id) {
    for (int i = 0; i < 20; i++) {
        prepare();
        update();
        OK(pthread_mutex_lock(&quiet_lock));
        visits++;
        OK(pthread_mutex_unlock(&quiet_lock));
    }
}

int main(UNUSED int argc, char **argv) {
    if (chosen(argv, "heap")) {
        lock = malloc(sizeof(pthread_mutex_t));
        CHECK(lock);
        OK(pthread_mutex_init(lock, NULL));
    }
    run_workers(4, body);
    CHECK_EQ(updates, 80);
    CHECK_EQ(visits, 80);
}
