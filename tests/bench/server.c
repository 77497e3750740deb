/* An epoll server with two workers, and a forked closed-loop client with --threads connections on
 * loopback. Each connection makes --items requests, one in twenty of them large. The client checks
 * every reply and prints, as JSON, the throughput and latencies that its own clock saw. */
#include "tests/accuracy/harness.h"

#include <err.h>
#include <netinet/in.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { WORKERS = 2, LOOKUP_GRAINS = 3, LARGE_EVERY = 20, LARGE_FACTOR = 4 };

static struct harness_size size;
static bool fast_lookup;
static struct sockaddr_in address;
static int listener, poller, all_closed;
static atomic_uint closed_count;
static double *latencies;

static int checked(int result, const char *call) {
    if (result < 0) {
        err(1, "%s", call);
    }
    return result;
}

static uint64_t grain_of(uint64_t request) {
    return harness_hash(request) % LARGE_EVERY ? size.grain : LARGE_FACTOR * size.grain;
}

static bool send_word(int connection, uint64_t word) {
    return send(connection, &word, sizeof word, MSG_NOSIGNAL) == sizeof word;
}

static bool receive_word(int connection, uint64_t *word) {
    return recv(connection, word, sizeof *word, MSG_WAITALL) == sizeof *word;
}

static void watch(int operation, int descriptor, uint32_t flags) {
    struct epoll_event event = {.events = EPOLLIN | flags, .data.fd = descriptor};
    checked(epoll_ctl(poller, operation, descriptor, &event), "epoll_ctl");
}

static bool answer(int connection) {
    uint64_t request;
    if (!receive_word(connection, &request)) {
        return false;
    }
    WARP_BEGIN("request");
    uint64_t value = work(request, grain_of(request));
    WARP_BEGIN("lookup");
    value = work_4x_if(fast_lookup, value, LOOKUP_GRAINS * grain_of(request));
    WARP_END("lookup");
    bool sent = send_word(connection, value);
    WARP_END("request");
    WARP_PROGRESS("served");
    return sent;
}

static uint64_t serve(unsigned thread) {
    (void)thread;
    for (;;) {
        struct epoll_event event;
        checked(epoll_wait(poller, &event, 1, -1), "epoll_wait");
        int ready = event.data.fd;
        if (ready == all_closed) {
            return 0;
        }
        if (ready == listener) {
            watch(EPOLL_CTL_ADD, checked(accept(listener, NULL, NULL), "accept"), EPOLLONESHOT);
        } else if (!answer(ready)) {
            close(ready);
            if (++closed_count == size.threads) {
                checked(eventfd_write(all_closed, 1), "eventfd_write");
            }
            continue;
        }
        watch(EPOLL_CTL_MOD, ready, EPOLLONESHOT);
    }
}

static double now_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Returns how many requests were answered: not all, if the end of a window stops the server. */
static uint64_t make_requests(unsigned thread) {
    int connection = checked(socket(AF_INET, SOCK_STREAM, 0), "socket");
    checked(connect(connection, (struct sockaddr *)&address, sizeof address), "connect");
    uint64_t done = 0;
    for (; done < size.items; done++) {
        uint64_t request = done * size.threads + thread;
        uint64_t reply;
        double start = now_seconds();
        WARP_BEGIN("round-trip");
        bool answered = send_word(connection, request) && receive_word(connection, &reply);
        WARP_END("round-trip");
        latencies[request] = now_seconds() - start;
        if (!answered) {
            break;
        }
        if (reply != work_expected(request, (1 + LOOKUP_GRAINS) * grain_of(request))) {
            errx(1, "wrong reply to request %ju", (uintmax_t)request);
        }
    }
    close(connection);
    return done;
}

static int compare_seconds(const void *left, const void *right) {
    double a = *(const double *)left;
    double b = *(const double *)right;
    return (a > b) - (a < b);
}

static int run_client(void) {
    uint64_t count = size.threads * size.items;
    latencies = calloc(count, sizeof *latencies);
    if (!latencies) {
        err(1, "cannot keep %ju latencies", (uintmax_t)count);
    }
    double start = now_seconds();
    if (harness_run_threads(size.threads, make_requests) != count) {
        return 1;
    }
    double seconds = now_seconds() - start;
    qsort(latencies, count, sizeof *latencies, compare_seconds);
    printf("{\"throughput\": %f, \"latency_median_seconds\": %.9f, "
           "\"latency_p99_seconds\": %.9f}\n",
           (double)count / seconds, latencies[count / 2], latencies[count * 99 / 100]);
    return 0;
}

static void listen_on_free_port(void) {
    address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t length = sizeof address;
    listener = checked(socket(AF_INET, SOCK_STREAM, 0), "socket");
    checked(bind(listener, (struct sockaddr *)&address, length), "bind");
    checked(getsockname(listener, (struct sockaddr *)&address, &length), "getsockname");
    checked(listen(listener, HARNESS_MAX_THREADS), "listen");
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 8, .items = 500, .grain = 100000},
        .optimisations = {{"lookup", &fast_lookup}},
    };
    size = harness_start(argc, argv, program);
    listen_on_free_port();
    pid_t client = checked(fork(), "fork");
    if (client == 0) {
        close(listener);
        return run_client();
    }
    poller = checked(epoll_create1(0), "epoll_create1");
    all_closed = checked(eventfd(0, 0), "eventfd");
    watch(EPOLL_CTL_ADD, listener, EPOLLONESHOT);
    watch(EPOLL_CTL_ADD, all_closed, 0);
    harness_run_threads(WORKERS, serve);
    int status;
    checked(waitpid(client, &status, 0), "waitpid");
    if (status != 0) {
        errx(1, "the client did not get the right reply to every request");
    }
    return 0;
}
