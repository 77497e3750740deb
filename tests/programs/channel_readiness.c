/* Waits for readiness time out on an empty pipe, and see another thread's write.
 *
 * hazard: servers
 * arguments: poll select epoll
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include "tests/programs/readiness.h"

static int (*await)(int descriptor, int timeout_ms);
static int ends[2];

static void *writer(void *unused) {
    burn(MS);
    send_byte(ends[1]);
    return unused;
}

static void body(UNUSED int id) {
    CHECK_EQ(await(ends[0], 0), 0);
    CHECK_TIMES_OUT(CLOCK_MONOTONIC, until, await(ends[0], 3), 0);
    const int timeouts_ms[] = {-1, FOREVER / MS};
    for (int i = 0; i < COUNT(timeouts_ms); i++) {
        pthread_t thread = spawn(writer, NULL);
        CHECK_EQ(await(ends[0], timeouts_ms[i]), 1);
        receive_byte(ends[0]);
        join(thread);
    }
}

int main(UNUSED int argc, char **argv) {
    await = chosen(argv, "poll") ? await_poll : chosen(argv, "select") ? await_select : await_epoll;
    OK(pipe(ends));
    run_workers(1, body);
}
