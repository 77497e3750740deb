/* Two functions do the work, of 150 ms and 50 ms. Those above them only pass time on. */
#include "tests/profile/spin.h"

DISTINCT static void big_job(void) { SPIN(150 * MS); }
DISTINCT static void small_job(void) { SPIN(50 * MS); }

DISTINCT static void inner_wrapper(void) {
    big_job();
    KEEP_FRAME();
}

DISTINCT static void outer_wrapper(void) {
    inner_wrapper();
    KEEP_FRAME();
}

static void *thread_entry(void *unused) {
    outer_wrapper();
    return unused;
}

int main(void) {
    small_job();
    join(spawn(thread_entry, NULL));
}
