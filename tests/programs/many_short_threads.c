/* Five thousand threads come and go, and leave no descriptors behind.
 *
 * hazard: threads
 * expect: threads == 5001 and worker.entries == 5000
 */
#include "tests/programs/util.h"

#include <sys/resource.h>

static atomic_int ran;

static void body(UNUSED int id) { ran++; }

int main(void) {
    OK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){256, 256}));
    for (int batch = 0; batch < 500; batch++) {
        run_workers(10, body);
    }
    CHECK_EQ(ran, 5000);
    CHECK(dup(STDERR_FILENO) >= 0);
}
