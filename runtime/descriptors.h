/* What each of this process's descriptors leads to. Any thread may call these at any time.
 *
 * A channel is one direction of a pipe, an eventfd or a stream socket, or the queue of a listener.
 * Its keys come from what the kernel says of it, so that every process finds the same ones. It is
 * inside if a process of the tree is at its other end. */
#ifndef RUNTIME_DESCRIPTORS_H
#define RUNTIME_DESCRIPTORS_H

#include "runtime/engine.h"

#include <sys/socket.h>

enum channel_direction { CHANNEL_READ, CHANNEL_WRITE };

struct descriptor {
    /* By direction, what a thread waits on until it can go on: data to read, or room to write. Zero
     * for none. Whoever is at the other end waits on the key with the lowest bit flipped. */
    uintptr_t key[2];
    uintptr_t last_set; /* the epoll set that it was last added to */
    uint64_t timers;    /* see timerfds.h: itself, or those in an epoll set */
    uint8_t clock;      /* a timer's */
    bool inside[2];
    bool known;
    bool nameless; /* the kernel could not tell us its keys again */
    bool is_set;
    bool has_filled; /* a write has slept */
    enum {
        BLOCKING_UNKNOWN,
        BLOCKING_LIKELY,
        BLOCKING_NEVER
    } blocking; /* until it proves otherwise */
};

static inline uintptr_t descriptors_other_end(uintptr_t key) { return key ^ 1; }

/* Null for a number out of range, or if the engine is not live. The second asks the kernel about a
 * new one. */
struct descriptor *descriptors_at(int fd);
struct descriptor *descriptors_of(int fd);

/* One more than the highest that is known. */
int descriptors_count(void);

/* `copy` now means what `fd` does; with a negative `fd`, something that we have yet to look at. */
void descriptors_copy(int fd, int copy);

/* From inside the runtime, without the latch: we are using it in this direction. Returns whether
 * it is inside. */
bool descriptors_use(struct descriptor *descriptor, enum channel_direction direction);

/* The rest need the latch. These are for a new descriptor, with both its ends in the tree. */
void descriptors_add_inside(int fd);
void descriptors_add_nameless(int fd, bool is_set);

/* A Unix socket whose other end has this inode. */
void descriptors_add_peer(int fd, uint64_t inode);

uint64_t descriptors_inode(int fd);

/* What a listener on this address waits on; zero for any kind of address that we do not follow. */
uintptr_t descriptors_listener_key(const struct sockaddr *address, socklen_t size);

#endif
