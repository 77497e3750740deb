/* Timeouts, peeking, MSG_WAITALL, a full buffer, half-closing and a vanished peer work as ever.
 *
 * hazard: servers
 * arguments: tcp unix
 */
#include "tests/programs/readiness.h"
#include "tests/programs/sockets.h"

enum { SIZE = 1 << 20 };
static char sent[SIZE], received[SIZE];
static struct listener listener;

static void limit_reads(int connection, int microseconds) {
    struct timeval limit = {0, microseconds};
    OK(setsockopt(connection, SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit));
}

static void server(int connection) {
    limit_reads(connection, 2000);
    CHECK_FAILS(recv(connection, received, 1, 0), EAGAIN);
    limit_reads(connection, 0);
    CHECK_FAILS(recv(connection, received, 1, MSG_DONTWAIT), EAGAIN);
    send_byte(connection);
    CHECK_EQ(recv(connection, received, 1, MSG_PEEK), 1);
    CHECK_EQ(recv(connection, received, SIZE, MSG_WAITALL), SIZE);
    OK(memcmp(sent, received, SIZE));
    OK(recv(connection, received, 1, 0));
    send_byte(connection);
    OK(close(connection));
}

static void client(int connection) {
    OK(setsockopt(connection, SOL_SOCKET, SO_SNDBUF, &(int){1 << 17}, sizeof(int)));
    receive_byte(connection);
    struct iovec halves[] = {{sent, SIZE / 2}, {sent + SIZE / 2, SIZE / 2}};
    CHECK_EQ(sendmsg(connection, &(struct msghdr){.msg_iov = halves, .msg_iovlen = 2}, 0), SIZE);
    OK(shutdown(connection, SHUT_WR));
    receive_byte(connection);
    CHECK_EQ(await_poll(connection, -1), 1);
    OK(read(connection, &(char){0}, 1));
    CHECK_FAILS(send(connection, "x", 1, MSG_NOSIGNAL), EPIPE);
}

static void body(int id) {
    if (id) {
        client(connect_to(&listener));
    } else {
        server(accept_from(&listener));
    }
}

int main(UNUSED int argc, char **argv) {
    for (int i = 0; i < SIZE; i += 61) {
        sent[i] = (char)(i / 61);
    }
    listener = listen_on(chosen_family(argv));
    run_workers(2, body);
}
