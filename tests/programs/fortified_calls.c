/* The calls that _FORTIFY_SOURCE substitutes carry time as the plain ones do. Four times, a thread
 * waits for 8 ms of another's work and then does 2 ms itself.
 *
 * hazard: unseen-calls
 * warps: produce=4x
 * case: --cores 2 --warp produce=0.25x => near(ms, 4 * (32 + 2))
 */
#include "tests/programs/readiness.h"
#include "tests/programs/sockets.h"

ssize_t __read_chk(int descriptor, void *buffer, size_t size, size_t room);
ssize_t __recv_chk(int descriptor, void *buffer, size_t size, size_t room, int flags);
int __poll_chk(struct pollfd *set, nfds_t count, int timeout_ms, size_t room);
int __ppoll_chk(struct pollfd *set, nfds_t count, const struct timespec *timeout,
                const sigset_t *mask, size_t room);

static int ends[2];

static void consume(int way) {
    char byte;
    struct pollfd set = {.fd = ends[0], .events = POLLIN};
    if (way < 2) {
        CHECK_EQ(way ? __recv_chk(set.fd, &byte, 1, 1, 0) : __read_chk(set.fd, &byte, 1, 1), 1);
    } else {
        CHECK_EQ(way == 2 ? __poll_chk(&set, 1, -1, sizeof set)
                          : __ppoll_chk(&set, 1, NULL, NULL, sizeof set),
                 1);
        receive_byte(set.fd);
    }
    burn(2 * MS);
    send_byte(set.fd);
}

static void body(int id) {
    for (int way = 0; way < 4; way++) {
        if (id == 0) {
            consume(way);
        } else {
            BURN_IN("produce", 8 * MS);
            send_byte(ends[1]);
            receive_byte(ends[1]);
        }
    }
}

int main(void) {
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    run_workers(2, body);
}
