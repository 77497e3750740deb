/* Non-blocking descriptors stay so, blocking ones stay so, and errors pass through.
 *
 * hazard: servers
 */
#include "tests/programs/util.h"

#include <sys/socket.h>

int main(void) {
    static char block[4096];
    int ends[2];
    OK(pipe2(ends, O_NONBLOCK));
    CHECK_FAILS(read(ends[0], block, 1), EAGAIN);
    while (write(ends[1], block, sizeof block) > 0) {
    }
    CHECK_EQ(errno, EAGAIN);
    OK(close(ends[0]));
    handle_signal(SIGPIPE, SIG_IGN, 0);
    CHECK_FAILS(write(ends[1], block, 1), EPIPE);
    CHECK_FAILS(read(ends[0], block, 1), EBADF);

    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    OK(fcntl(ends[0], F_GETFL) & O_NONBLOCK);
    CHECK_EQ(read(ends[0], block, 0), 0);
    CHECK_FAILS(recv(ends[0], block, 1, MSG_DONTWAIT), EAGAIN);
    OK(setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_usec = 2000},
                  sizeof(struct timeval)));
    CHECK_FAILS(recv(ends[0], block, 1, 0), EAGAIN);
    OK(fcntl(ends[1], F_SETFL, O_NONBLOCK));
    CHECK_FAILS(read(ends[1], block, 1), EAGAIN);
    OK(shutdown(ends[1], SHUT_WR));
    CHECK_EQ(recv(ends[0], block, 1, 0), 0);
}
