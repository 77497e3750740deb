/* One write far larger than the buffer arrives whole through duplicates, then the end of file.
 *
 * hazard: servers
 * arguments: pipe socket
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <sys/socket.h>

static unsigned char sent[1 << 20], received[sizeof sent + 1];
static int ends[2];

static void body(int id) {
    int copy = id ? dup(ends[id]) : fcntl(ends[id], F_DUPFD, 100);
    OK(close(ends[id]));
    if (id == 1) {
        CHECK_EQ(write(copy, sent, sizeof sent), sizeof sent);
        nap(2 * MS);
    } else {
        size_t total = 0;
        ssize_t length;
        while ((length = read(copy, received + total, sizeof received - total)) > 0) {
            total += length;
        }
        CHECK_EQ(length, 0);
        CHECK_EQ(total, sizeof sent);
    }
    OK(close(copy));
}

int main(UNUSED int argc, char **argv) {
    for (size_t i = 0; i < sizeof sent; i++) {
        sent[i] = i % 251;
    }
    OK(chosen(argv, "pipe") ? pipe(ends) : socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    run_workers(2, body);
    OK(memcmp(sent, received, sizeof sent));
}
