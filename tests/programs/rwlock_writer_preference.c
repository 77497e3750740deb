/* A lock that prefers writers turns new readers away while a writer waits. */
#include "tests/programs/util.h"

static pthread_rwlock_t lock = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static bool written;

static void *writer(void *unused) {
    OK(pthread_rwlock_wrlock(&lock));
    written = true;
    OK(pthread_rwlock_unlock(&lock));
    return unused;
}

static void read_until_refused(UNUSED int id) {
    for (int tries = 0; pthread_rwlock_tryrdlock(&lock) == 0; tries++) {
        OK(pthread_rwlock_unlock(&lock));
        CHECK(tries < 2000);
        nap(MS);
    }
}

int main(void) {
    OK(pthread_rwlock_rdlock(&lock));
    pthread_t thread = spawn(writer, NULL);
    run_workers(1, read_until_refused);
    OK(pthread_rwlock_unlock(&lock));
    OK(pthread_rwlock_rdlock(&lock));
    CHECK(written);
    OK(pthread_rwlock_unlock(&lock));
    join(thread);
}
