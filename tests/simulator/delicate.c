/* Programs that would notice a careless stop: delicate SCENARIO. Each computes meanwhile, so that
 * it is sampled, and prints "unharmed" if it noticed nothing. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : (fprintf(stderr, "%s: %s\n", #condition, strerror(errno)), _exit(1)))

enum { BURN_MS = 250, TRANSFER = 4 << 20 };

static atomic_bool over;
static atomic_int signals_taken;
static int ends[2];

static void burn(long ms) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    for (long until = now.tv_sec * 1000 + now.tv_nsec / 1000000 + ms;
         now.tv_sec * 1000 + now.tv_nsec / 1000000 < until;) {
        for (volatile int round = 0; round < 100000; round++) {
        }
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    }
}

static void beside_burning(void *(*work)(void *)) {
    pthread_t thread;
    pthread_create(&thread, NULL, work, NULL);
    burn(BURN_MS);
    over = true;
    pthread_join(thread, NULL);
}

/* The sleeps are short, so that a stop often comes just as one begins. */
static void *sleep_often(void *unused) {
    int poller = epoll_create1(0);
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR2);
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){.tv_usec = 20000},
               sizeof(struct timeval));
    for (int round = 0; !over; round++) {
        REQUIRE(epoll_pwait(poller, &(struct epoll_event){0}, 1, round % 64 == 0, NULL) == 0);
        REQUIRE(sigtimedwait(&set, NULL, &(struct timespec){.tv_nsec = 1000}) < 0 &&
                errno == EAGAIN);
        REQUIRE(nanosleep(&(struct timespec){.tv_nsec = 1000}, NULL) == 0);
        REQUIRE(round % 256 || (read(ends[0], &(char){0}, 1) < 0 && errno == EAGAIN));
    }
    return unused;
}

static void run_sleeps(void) { beside_burning(sleep_often); }

static void *receive(void *unused) {
    static char bytes[TRANSFER];
    for (ssize_t size; (size = recv(ends[0], bytes, TRANSFER, MSG_WAITALL)) != 0;) {
        REQUIRE(size == TRANSFER);
        for (size_t at = 0; at < TRANSFER; at += 61) {
            REQUIRE(bytes[at] == (char)(at % 251));
        }
    }
    return unused;
}

/* Fills `bytes` with what it expects. */
static pthread_t start_receiver(char bytes[TRANSFER]) {
    pthread_t thread;
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    for (size_t at = 0; at < TRANSFER; at++) {
        bytes[at] = (char)(at % 251);
    }
    pthread_create(&thread, NULL, receive, NULL);
    return thread;
}

static void run_transfers(void) {
    static char bytes[TRANSFER];
    pthread_t thread = start_receiver(bytes);
    for (int round = 0; round < 100; round++) {
        REQUIRE(write(ends[1], bytes, TRANSFER) == TRANSFER);
    }
    close(ends[1]);
    pthread_join(thread, NULL);
}

static void run_gathers(void) {
    static char bytes[TRANSFER];
    struct iovec pieces[] = {{bytes, 100000}, {NULL, 0}, {bytes + 100000, TRANSFER - 100000}};
    pthread_t thread = start_receiver(bytes);
    for (int round = 0; round < 50; round++) {
        REQUIRE(writev(ends[1], pieces, 3) == TRANSFER);
        REQUIRE(sendmsg(ends[1], &(struct msghdr){.msg_iov = pieces, .msg_iovlen = 3}, 0) ==
                TRANSFER);
    }
    close(ends[1]);
    pthread_join(thread, NULL);
}

static void *read_devices(void *unused) {
    static char bytes[TRANSFER];
    int files[] = {open("/dev/zero", O_RDONLY), open("/dev/urandom", O_RDONLY)};
    REQUIRE(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0);
    while (!over) {
        REQUIRE(read(files[0], bytes, TRANSFER) == TRANSFER &&
                read(files[1], bytes, TRANSFER) == TRANSFER);
        REQUIRE(getrandom(bytes, TRANSFER, 0) == TRANSFER);
        for (int round = 0; round < 2000; round++) {
            REQUIRE(send(ends[0], bytes, 100, 0) == 100 &&
                    recv(ends[1], bytes, TRANSFER, MSG_WAITALL) == 100);
        }
    }
    return unused;
}

static void run_devices(void) { beside_burning(read_devices); }

static void *burn_for_good(void *unused) {
    burn(100000);
    return unused;
}

/* It ends while some of its threads are being held back. */
static void run_crowd(void) {
    for (long count = 4 * sysconf(_SC_NPROCESSORS_ONLN); count > 0; count--) {
        pthread_create(&(pthread_t){0}, NULL, burn_for_good, NULL);
    }
    burn(BURN_MS / 4);
}

static void take_signal(int number) { signals_taken += number != 0; }

static void *signal_often(void *unused) {
    int sent = 0;
    for (; !over; sent++) {
        REQUIRE(raise(SIGRTMIN) == 0);
    }
    REQUIRE(signals_taken == sent);
    return unused;
}

static void run_signals(void) {
    signal(SIGRTMIN, take_signal);
    beside_burning(signal_often);
}

static void *do_nothing(void *unused) { return unused; }

static void *breed(void *unused) {
    for (int round = 0; !over; round++) {
        pthread_t thread;
        int status;
        REQUIRE(pthread_create(&thread, NULL, do_nothing, NULL) == 0 &&
                pthread_join(thread, NULL) == 0);
        pid_t child = round % 16 ? -1 : fork();
        if (child == 0) {
            _exit(7);
        }
        REQUIRE(child < 0 || (waitpid(child, &status, WUNTRACED) == child && WIFEXITED(status) &&
                              WEXITSTATUS(status) == 7));
    }
    return unused;
}

static void run_births(void) { beside_burning(breed); }

static void *exec_soon(void *left) {
    burn(2);
    execl("/proc/self/exe", "delicate", "execs", left, (char *)NULL);
    _exit(1);
}

static void *finish_alone(void *unused) {
    burn(BURN_MS);
    puts("unharmed");
    return unused;
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(void);
    } scenarios[] = {{"sleeps", run_sleeps}, {"transfers", run_transfers}, {"signals", run_signals},
                     {"births", run_births}, {"gathers", run_gathers},     {"devices", run_devices},
                     {"crowd", run_crowd}};
    static char left[24];
    pthread_t thread;
    REQUIRE(argc > 1);
    burn(argc > 2 ? 0 : 20);
    for (size_t index = 0; index < sizeof scenarios / sizeof *scenarios; index++) {
        if (strcmp(argv[1], scenarios[index].name) == 0) {
            scenarios[index].run();
        }
    }
    long execs = argc > 2 ? strtol(argv[2], NULL, 10) : 60;
    if (strcmp(argv[1], "execs") == 0 && execs) {
        snprintf(left, sizeof left, "%ld", execs - 1);
        pthread_create(&thread, NULL, exec_soon, left);
        burn(100000);
    }
    if (strcmp(argv[1], "orphans") == 0) {
        pthread_create(&thread, NULL, finish_alone, NULL);
        burn(10);
        pthread_exit(NULL);
    }
    puts("unharmed");
    return 0;
}
