/* Stream sockets on loopback TCP, or with an abstract Unix name. The kernel picks the address. */
#ifndef TESTS_PROGRAMS_SOCKETS_H
#define TESTS_PROGRAMS_SOCKETS_H

#include "tests/programs/util.h"

#include <netinet/in.h>
#include <sys/socket.h>

struct listener {
    int descriptor;
    struct sockaddr_storage address;
    socklen_t size;
};

static inline struct listener listen_on(int family) {
    struct listener self = {socket(family, SOCK_STREAM, 0), .size = sizeof self.address};
    struct sockaddr_in any = {.sin_family = family, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = family == AF_INET ? sizeof any : sizeof any.sin_family;
    OK(bind(self.descriptor, (struct sockaddr *)&any, size));
    OK(listen(self.descriptor, SOMAXCONN));
    OK(getsockname(self.descriptor, (struct sockaddr *)&self.address, &self.size));
    return self;
}

static inline int connect_to(const struct listener *listener) {
    int connection = socket(listener->address.ss_family, SOCK_STREAM, 0);
    OK(connect(connection, (const struct sockaddr *)&listener->address, listener->size));
    return connection;
}

static inline int accept_from(const struct listener *listener) {
    int connection = accept(listener->descriptor, NULL, NULL);
    CHECK(connection >= 0);
    return connection;
}

static inline int chosen_family(char **argv) { return chosen(argv, "unix") ? AF_UNIX : AF_INET; }

#endif
