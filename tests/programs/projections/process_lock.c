/* Four processes each hold one lock for 25 ms, and each has it at an address of its own.
 *
 * case: --cores 4 => near(ms, 100) and near(update.waiting_ms, 25 + 50 + 75)
 * case: --cores 4 --warp update=0.5x => near(ms, 200)
 * case: --cores 4 --warp update=no-contention,0.5x => near(ms, 50)
 */
#include "tests/programs/processes.h"

static pthread_mutex_t *mutex;

static void body(int id) {
    pthread_mutex_t *view = mutex;
    for (int i = 0; i < id; i++) {
        view = mremap(mutex, 0, sizeof(pthread_mutex_t), MREMAP_MAYMOVE);
        CHECK(view != MAP_FAILED);
    }
    WARP_BEGIN("update");
    OK(pthread_mutex_lock(view));
    burn(25 * MS);
    OK(pthread_mutex_unlock(view));
    WARP_END("update");
}

int main(void) {
    mutex = shared_memory(sizeof(pthread_mutex_t));
    share_mutex(mutex, PTHREAD_MUTEX_STALLED);
    fork_workers(4, body);
}
