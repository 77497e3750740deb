/* Waits 200 ms for the outside, in sleeps or for the answers of the server whose socket is
 * named, and computes for 50. */
#include "tests/profile/spin.h"

#include <sys/socket.h>
#include <sys/un.h>

static const struct timespec latency = {0, 20 * MS};
static int server;

DISTINCT static void fetch(bool from_server) {
    char byte = 'x';
    if (from_server) {
        CHECK_EQ(write(server, &byte, 1), 1);
        CHECK_EQ(read(server, &byte, 1), 1);
    } else {
        OK(nanosleep(&latency, NULL));
    }
}

DISTINCT static void digest(void) { SPIN(5 * MS); }

static void call(const char *path) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
    server = socket(AF_UNIX, SOCK_STREAM, 0);
    OK(connect(server, (struct sockaddr *)&address, sizeof address));
}

int main(int argc, char **argv) {
    bool from_server = argc > 1;
    if (from_server) {
        call(argv[1]);
    }
    for (int i = 0; i < 10; i++) {
        fetch(from_server);
        digest();
    }
}
