/* One thread echoes on 100 connections, half TCP and half Unix, for clients in two other processes.
 *
 * hazard: servers
 * arguments: poll select epoll edge
 * expect: echoed.progress == 300 and outside_connections == 0
 */
#include "tests/programs/processes.h"
#include "tests/programs/readiness.h"
#include "tests/programs/sockets.h"

enum { CLIENTS = 2, EACH = 50, ROUNDS = 3, MOST = CLIENTS * (EACH + 1) };
static struct listener listeners[CLIENTS];
static struct pollfd watched[MOST];
static int watched_count, closed_count, epoll_set;
static bool edge;

static void client(int id) {
    int connections[EACH];
    for (int i = 0; i < EACH; i++) {
        connections[i] = connect_to(&listeners[id]);
    }
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < EACH; i++) {
            send_byte(connections[i]);
        }
        for (int i = 0; i < EACH; i++) {
            receive_byte(connections[i]);
        }
    }
}

static void watch(int descriptor) {
    struct epoll_event event = {EPOLLIN | (edge ? EPOLLET : 0), {.u32 = watched_count}};
    OK(fcntl(descriptor, F_SETFL, O_NONBLOCK));
    OK(epoll_ctl(epoll_set, EPOLL_CTL_ADD, descriptor, &event));
    watched[watched_count++] = (struct pollfd){.fd = descriptor, .events = POLLIN};
}

/* Takes one connection or byte, and returns whether there may be more. */
static bool serve_one(int index) {
    int descriptor = watched[index].fd;
    char byte;
    ssize_t result = index < CLIENTS ? accept4(descriptor, NULL, NULL, SOCK_CLOEXEC)
                                     : recv(descriptor, &byte, 1, 0);
    if (result < 0) {
        CHECK(edge && errno == EAGAIN);
        return false;
    }
    if (index < CLIENTS) {
        watch((int)result);
    } else if (result == 0) {
        OK(close(descriptor));
        watched[index].fd = -1;
        closed_count++;
        return false;
    } else {
        WARP_PROGRESS("echoed");
        CHECK_EQ(send(descriptor, &byte, 1, 0), 1);
    }
    return true;
}

static void turn_with_poll(void) {
    CHECK(poll(watched, watched_count, -1) > 0);
    for (int i = 0; i < watched_count; i++) {
        if (watched[i].revents) {
            serve_one(i);
        }
    }
}

static void turn_with_select(void) {
    fd_set set;
    FD_ZERO(&set);
    int count = watched_count;
    for (int i = 0; i < count; i++) {
        if (watched[i].fd >= 0) {
            FD_SET(watched[i].fd, &set);
        }
    }
    CHECK(select(FD_SETSIZE, &set, NULL, NULL, NULL) > 0);
    for (int i = 0; i < count; i++) {
        if (watched[i].fd >= 0 && FD_ISSET(watched[i].fd, &set)) {
            serve_one(i);
        }
    }
}

static void turn_with_epoll(void) {
    struct epoll_event events[8];
    int count = epoll_wait(epoll_set, events, COUNT(events), -1);
    CHECK(count > 0);
    for (int i = 0; i < count; i++) {
        while (serve_one((int)events[i].data.u32) && edge) {
        }
    }
}

int main(UNUSED int argc, char **argv) {
    void (*turn)(void) = chosen(argv, "poll")     ? turn_with_poll
                         : chosen(argv, "select") ? turn_with_select
                                                  : turn_with_epoll;
    pid_t clients[CLIENTS];
    edge = chosen(argv, "edge");
    epoll_set = epoll_create1(0);
    for (int id = 0; id < CLIENTS; id++) {
        listeners[id] = listen_on(id ? AF_UNIX : AF_INET);
        watch(listeners[id].descriptor);
        clients[id] = fork_worker(client, id);
    }
    while (closed_count < CLIENTS * EACH) {
        turn();
    }
    for (int id = 0; id < CLIENTS; id++) {
        check_exits(clients[id], 0);
    }
}
