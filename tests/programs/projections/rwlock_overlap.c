/* Four readers of 20 ms overlap; four writers of 10 ms do not.
 *
 * case: --cores 4 => near(ms, 20 + 40)
 * case: --cores 4 --warp writing=no-contention => near(ms, 20 + 10)
 */
#include "tests/programs/util.h"

static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;

static void reader(UNUSED int id) {
    OK(pthread_rwlock_rdlock(&lock));
    burn(20 * MS);
    OK(pthread_rwlock_unlock(&lock));
}

static void writer(UNUSED int id) {
    WARP_BEGIN("writing");
    OK(pthread_rwlock_wrlock(&lock));
    burn(10 * MS);
    OK(pthread_rwlock_unlock(&lock));
    WARP_END("writing");
}

int main(void) {
    run_workers(4, reader);
    run_workers(4, writer);
}
