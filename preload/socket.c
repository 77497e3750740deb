/* Connections. One whose two ends are both in the tree carries time, as a pipe does. */
#include "preload/real.h"
#include "runtime/channels.h"

#include <errno.h>
#include <netinet/in.h>

static bool is_our_listener(uintptr_t key) {
    for (uint32_t index = 0; key && index < TREE_LISTENERS && index < tree->next_listener;
         index++) {
        if (tree->listeners[index] == key) {
            return true;
        }
    }
    return false;
}

/* With the latch. */
static void note_listener(const struct descriptor *listener) {
    if (listener && listener->key[CHANNEL_READ] && !is_our_listener(listener->key[CHANNEL_READ])) {
        tree->listeners[tree->next_listener++ % TREE_LISTENERS] = listener->key[CHANNEL_READ];
    }
}

WRAPPER int listen(int fd, int backlog) {
    int status = REAL(listen)(fd, backlog);
    struct thread *self = status == 0 ? engine_enter() : NULL;
    if (self) {
        descriptors_copy(-1, fd);
        engine_latch();
        note_listener(descriptors_of(fd));
        engine_unlatch();
        engine_leave(self);
    }
    return status;
}

static bool is_on_this_host(const struct sockaddr *address, socklen_t size) {
    if (address->sa_family == AF_INET) {
        uint32_t host = __builtin_bswap32(((const struct sockaddr_in *)address)->sin_addr.s_addr);
        return host == INADDR_ANY || host >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    }
    const struct in6_addr *host = &((const struct sockaddr_in6 *)address)->sin6_addr;
    return address->sa_family == AF_UNIX ||
           (size >= sizeof(struct sockaddr_in6) &&
            (IN6_IS_ADDR_LOOPBACK(host) || IN6_IS_ADDR_UNSPECIFIED(host) ||
             (IN6_IS_ADDR_V4MAPPED(host) && host->s6_addr[12] == IN_LOOPBACKNET)));
}

/* Null unless a process of ours listens there. */
static struct caller *announce_call(int fd, const struct sockaddr *address, socklen_t size) {
    uintptr_t key = address && engine_is_live() ? descriptors_listener_key(address, size) : 0;
    bool ours = key && is_on_this_host(address, size) && is_our_listener(key);
    struct thread *self = ours ? engine_enter() : NULL;
    if (!self) {
        return NULL;
    }
    uint64_t inode = descriptors_inode(fd);
    engine_lock(self);
    engine_take_turn(self);
    struct caller *caller = &tree->callers[tree->next_caller++ % TREE_CALLERS];
    *caller = (struct caller){key, inode, engine.pid};
    channels_wake(self, key);
    engine_unlock(self);
    engine_leave(self);
    return caller;
}

WRAPPER int connect(int fd, __CONST_SOCKADDR_ARG to, socklen_t size) {
    struct caller *caller = announce_call(fd, to.__sockaddr__, size);
    int status = CALL_OUTSIDE(REAL(connect)(fd, to, size));
    uintptr_t last_set = descriptors_at(fd) ? descriptors_at(fd)->last_set : 0;
    descriptors_copy(-1, fd);
    struct thread *self = caller ? engine_enter() : NULL;
    if (!self) {
        return status;
    }
    engine_latch();
    if (status == 0 || errno == EINPROGRESS) {
        descriptors_add_inside(fd);
        /* It may have joined a set before it had any channels. */
        struct descriptor *descriptor = descriptors_at(fd);
        if (last_set && descriptor && descriptor->key[CHANNEL_READ]) {
            stamps_watch(&tree->stamps, descriptor->key[CHANNEL_READ],
                         descriptor->last_set = last_set);
        }
    } else if (caller->inode == descriptors_inode(fd)) {
        caller->listener = 0;
    }
    engine_unlatch();
    engine_leave(self);
    return status;
}

/* With the latch. A listener hands out its connections in the order in which they came. */
static struct caller *find_caller(uintptr_t listener, int pid) {
    while (tree->first_caller != tree->next_caller &&
           (tree->next_caller - tree->first_caller > TREE_CALLERS ||
            !tree->callers[tree->first_caller % TREE_CALLERS].listener)) {
        tree->first_caller++;
    }
    for (uint32_t index = tree->first_caller; listener && index != tree->next_caller; index++) {
        struct caller *caller = &tree->callers[index % TREE_CALLERS];
        if (caller->listener == listener && (!pid || caller->pid == pid)) {
            return caller;
        }
    }
    return NULL;
}

static void take_call(int listener_fd, int fd) {
    struct thread *self = engine_enter();
    if (!self) {
        return;
    }
    /* Only a Unix socket has a peer with credentials. */
    struct ucred peer = {0};
    SYS_CALL(SYS_getsockopt, fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    const struct descriptor *listener = descriptors_of(listener_fd);
    engine_latch();
    note_listener(listener); /* it may have been handed one that was listening already */
    struct caller *caller = listener ? find_caller(listener->key[CHANNEL_READ], peer.pid) : NULL;
    if (caller) {
        caller->listener = 0;
        if (peer.pid) {
            descriptors_add_peer(fd, caller->inode);
        }
    } else if (!tree->finished) {
        engine.session->totals.outside_connections++;
    }
    engine_unlatch();
    engine_leave(self);
}

struct accept_arguments {
    int fd;
    __SOCKADDR_ARG from;
    socklen_t *size;
    int flags;
    int accepted;
};

/* No bytes pass. */
static long attempt_accept(void *context, const struct timespec *slice) {
    (void)slice;
    struct accept_arguments *a = context;
    return (a->accepted = REAL(accept4)(a->fd, a->from, a->size, a->flags)) < 0 ? -1 : 0;
}

WRAPPER int accept4(int fd, __SOCKADDR_ARG from, socklen_t *size, int flags) {
    struct accept_arguments a = {fd, from, size, flags, -1};
    if (channels_transfer(fd, CHANNEL_READ, true, attempt_accept, &a) == 0) {
        descriptors_copy(-1, a.accepted);
        take_call(fd, a.accepted);
    }
    return a.accepted;
}

WRAPPER int accept(int fd, __SOCKADDR_ARG from, socklen_t *size) {
    return accept4(fd, from, size, 0);
}
