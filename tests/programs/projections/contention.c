/* Eight threads each hold one lock for 15 ms. A gate of N leaves each at most N - 1 rivals. The
 * program prints the most threads that were in the region together.
 *
 * case: --cores 8 => near(ms, 120) and near(update.waiting_ms, 420) and timed(lock_collisions >= 7)
 * case: --cores 8 --warp update=no-contention => near(ms, 15) and int(output) == 1
 * case: --cores 8 --warp update=no-contention,0.5x => near(ms, 30) and update.waiting_ms < 5
 * case: --cores 2 --warp update=no-contention => near(ms, 60)
 * case: --cores 8 --warp update=limit:2 => near(ms, 30) and int(output) <= 2
 * case: --cores 8 --warp update=limit:4 => near(ms, 60) and int(output) <= 4
 * expect: schedule_breaks == 0
 */
#include "tests/programs/util.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static atomic_int inside;
static int most_inside;

static void body(UNUSED int id) {
    WARP_BEGIN("update");
    inside++;
    OK(pthread_mutex_lock(&mutex));
    burn(15 * MS);
    int together = inside;
    most_inside = together > most_inside ? together : most_inside;
    OK(pthread_mutex_unlock(&mutex));
    inside--;
    WARP_END("update");
}

int main(void) {
    run_workers(8, body);
    printf("%d\n", most_inside);
}
