/* Waits 200 ms for the outside, in sleeps or for another process's answers, and computes for 50. */
#include "tests/profile/spin.h"

#include <sys/socket.h>

static const struct timespec latency = {0, 20 * MS};
static int ends[2];

DISTINCT static void fetch(bool from_server) {
    char byte = 'x';
    if (from_server) {
        CHECK_EQ(write(ends[0], &byte, 1), 1);
        CHECK_EQ(read(ends[0], &byte, 1), 1);
    } else {
        OK(nanosleep(&latency, NULL));
    }
}

DISTINCT static void digest(void) { SPIN(5 * MS); }

static void start_server(void) {
    OK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        OK(close(ends[0]));
        for (char byte; read(ends[1], &byte, 1) == 1; send_byte(ends[1])) {
            OK(nanosleep(&latency, NULL));
        }
        _exit(0);
    }
    OK(close(ends[1]));
}

int main(UNUSED int argc, char **argv) {
    bool from_server = chosen(argv, "read");
    if (from_server) {
        start_server();
    }
    for (int i = 0; i < 10; i++) {
        fetch(from_server);
        digest();
    }
}
