/* A forked client sends twenty requests, and thinks for 1 ms before each. The server takes 4 ms.
 *
 * arguments: tcp unix
 * case: --cores 2 --warp handle=2x => near(ms, 20 * 3) and
 *     near(20e3 * request.latency_median_seconds, 20 * 2)
 * case: --cores 2 --warp handle=0.25x => near(ms, 20 * 17) and near(request.ms, 20 * 16)
 * case: --cores 1 => near(ms, 20 * 5) and near(20e3 / served.throughput, 20 * 5)
 * expect: served.progress == 20 and outside_connections == 0
 */
#include "tests/programs/processes.h"
#include "tests/programs/readiness.h"
#include "tests/programs/sockets.h"

enum { REQUESTS = 20 };
static struct listener listener;

static void client(UNUSED int id) {
    int connection = connect_to(&listener);
    for (int i = 0; i < REQUESTS; i++) {
        burn(MS);
        WARP_BEGIN("request");
        send_byte(connection);
        receive_byte(connection);
        WARP_END("request");
    }
}

int main(UNUSED int argc, char **argv) {
    listener = listen_on(chosen_family(argv));
    pid_t child = fork_worker(client, 0);
    int connection = accept_from(&listener);
    for (int i = 0; i < REQUESTS; i++) {
        CHECK_EQ(await_epoll(connection, -1), 1);
        receive_byte(connection);
        BURN_IN("handle", 4 * MS);
        WARP_PROGRESS("served");
        send_byte(connection);
    }
    check_exits(child, 0);
}
