#include "runtime/descriptors.h"

#include "runtime/keys.h"

#include <netinet/in.h>
#include <sys/stat.h>
#include <sys/un.h>

enum { MAX_FDS = 1 << 16 }; /* higher descriptors count as leading outside */

/* An entry outlives a descriptor that is closed where we cannot see it. Calls on the next one are
 * then ordered needlessly, but still do what they should. */
static struct descriptor descriptors[MAX_FDS];
static _Atomic int known_count;

union address {
    struct sockaddr any;
    struct sockaddr_in internet; /* the port is in the same place in IPv6 */
    struct sockaddr_un local;
};

struct descriptor *descriptors_at(int fd) {
    return fd >= 0 && fd < MAX_FDS && engine_is_live() ? &descriptors[fd] : NULL;
}

int descriptors_count(void) { return known_count; }

static void set(int fd, struct descriptor descriptor) {
    descriptor.known = true;
    descriptors[fd] = descriptor;
    for (int seen = known_count;
         seen <= fd && !atomic_compare_exchange_weak(&known_count, &seen, fd + 1);) {
    }
}

static struct descriptor between(uintptr_t in, uintptr_t out) {
    return (struct descriptor){.key = {in, descriptors_other_end(out)}};
}

uintptr_t descriptors_listener_key(const struct sockaddr *address, socklen_t size) {
    const union address *own = (const union address *)address;
    if (size >= sizeof own->internet &&
        (address->sa_family == AF_INET || address->sa_family == AF_INET6)) {
        return keys_kernel(KEY_TCP, 0, own->internet.sin_port);
    }
    if (size <= sizeof address->sa_family || address->sa_family != AF_UNIX) {
        return 0;
    }
    /* By the last part of the path, as the two ends may spell the rest differently. */
    uint64_t hash = 0;
    const char *path = own->local.sun_path;
    for (size_t at = 0; at < size - sizeof address->sa_family && at < sizeof own->local.sun_path &&
                        (path[at] || !path[0]);
         at++) {
        hash = path[at] == '/' ? 0 : region_mix(hash + (uint8_t)path[at]);
    }
    return keys_kernel(KEY_LISTENER, hash, 0);
}

static int option(int fd, int name) {
    int value = 0;
    SYS_CALL(SYS_getsockopt, fd, SOL_SOCKET, name, &value, &(socklen_t){sizeof value});
    return value;
}

static struct descriptor of_unix_socket(uint64_t inode, uint64_t peer) {
    return between(keys_kernel(KEY_SOCKET, peer ? peer : inode, peer != 0),
                   keys_kernel(KEY_SOCKET, peer ? peer : inode, peer == 0));
}

static struct descriptor of_socket(int fd, uint64_t inode) {
    union address own = {0};
    union address peer = {0};
    socklen_t size = sizeof own;
    SYS_CALL(SYS_getsockname, fd, &own, &size);
    bool connected = SYS_CALL(SYS_getpeername, fd, &peer, &(socklen_t){sizeof peer}) == 0;
    if (!connected && option(fd, SO_ACCEPTCONN)) {
        return (struct descriptor){.key[CHANNEL_READ] = descriptors_listener_key(&own.any, size)};
    }
    if (own.any.sa_family == AF_UNIX) {
        const struct stamp *stamp = stamps_find(&tree->stamps, keys_kernel(KEY_SOCKET, inode, 0));
        return of_unix_socket(inode, stamp ? stamp->peer : 0);
    }
    if (connected && (own.any.sa_family == AF_INET || own.any.sa_family == AF_INET6) &&
        option(fd, SO_TYPE) == SOCK_STREAM) {
        return between(keys_kernel(KEY_TCP, peer.internet.sin_port, own.internet.sin_port),
                       keys_kernel(KEY_TCP, own.internet.sin_port, peer.internet.sin_port));
    }
    return (struct descriptor){0};
}

struct descriptor *descriptors_of(int fd) {
    struct descriptor *descriptor = descriptors_at(fd);
    struct stat status = {0};
    if (descriptor && !descriptor->known && SYS_CALL(SYS_fstat, fd, &status) == 0) {
        uintptr_t pipe = keys_kernel(KEY_PIPE, status.st_ino, status.st_dev);
        set(fd, S_ISFIFO(status.st_mode)   ? between(pipe, pipe)
                : S_ISSOCK(status.st_mode) ? of_socket(fd, status.st_ino)
                                           : (struct descriptor){0});
    }
    return descriptor;
}

void descriptors_copy(int fd, int copy) {
    const struct descriptor *from = descriptors_at(fd);
    struct descriptor *to = descriptors_at(copy);
    bool keeps = from && from->nameless;
    /* A child of vfork rearranges its own descriptors in our memory. */
    if (!to || ((keeps || to->nameless) && SYS_CALL(SYS_getpid) != engine.pid)) {
        return;
    }
    if (keeps) {
        set(copy, *from);
    } else if (to->known) {
        *to = (struct descriptor){0};
    }
}

/* A stamp on the key that the other end waits on says that this end is in the tree. */
bool descriptors_use(struct descriptor *descriptor, enum channel_direction direction) {
    uintptr_t key = descriptor->key[direction];
    if (key && !descriptor->inside[direction]) {
        if (!descriptor->is_set && !stamps_find(&tree->stamps, descriptors_other_end(key))) {
            engine_latch();
            stamps_at(&tree->stamps, descriptors_other_end(key));
            engine_unlatch();
        }
        descriptor->inside[direction] = stamps_find(&tree->stamps, key) != NULL;
    }
    return descriptor->inside[direction];
}

static void mark_inside(struct descriptor *descriptor) {
    for (int direction = CHANNEL_READ; descriptor && direction <= CHANNEL_WRITE; direction++) {
        if ((descriptor->inside[direction] = descriptor->key[direction])) {
            stamps_at(&tree->stamps, descriptor->key[direction]);
            stamps_at(&tree->stamps, descriptors_other_end(descriptor->key[direction]));
        }
    }
}

void descriptors_add_inside(int fd) {
    descriptors_copy(-1, fd);
    mark_inside(descriptors_of(fd));
}

void descriptors_add_nameless(int fd, bool is_set) {
    struct descriptor *descriptor = descriptors_at(fd);
    if (descriptor) {
        uintptr_t key = keys_kernel(KEY_UNNAMED, ++tree->last_serial, 0);
        set(fd, is_set ? (struct descriptor){.key[CHANNEL_READ] = key, .is_set = true}
                       : between(key, key));
        descriptor->nameless = true;
        mark_inside(is_set ? NULL : descriptor);
    }
}

uint64_t descriptors_inode(int fd) {
    struct stat status = {0};
    SYS_CALL(SYS_fstat, fd, &status);
    return status.st_ino;
}

void descriptors_add_peer(int fd, uint64_t inode) {
    stamps_at(&tree->stamps, keys_kernel(KEY_SOCKET, descriptors_inode(fd), 0))->peer = inode;
    descriptors_add_inside(fd);
}
