/* The names under which threads wait for things, the same in every process that can reach the
 * thing. Any thread may call these at any time once the engine has started. */
#ifndef RUNTIME_KEYS_H
#define RUNTIME_KEYS_H

#include "runtime/engine.h"

#define KEYS_SHARED (UINT64_C(1) << 62)
#define KEYS_KERNEL (UINT64_C(1) << 63)

enum key_space {
    KEY_PIPE,   /* by inode */
    KEY_SOCKET, /* likewise: what the end with this inode receives, or with a second part, sends */
    KEY_TCP,    /* from one port to another; from port zero, a listener */
    KEY_LISTENER, /* a Unix one, by its address */
    KEY_UNNAMED,  /* an eventfd or an epoll set, by a serial number */
    KEY_POLLER,   /* a thread in poll or select */
    KEY_OUTSIDE,  /* a process's descriptor that leads outside */
    KEY_CHILDREN, /* the end of any child of a process */
    KEY_END,      /* of a process */
    KEY_SIGNAL,   /* to a process */
};

/* Something in the kernel. The lowest bit is clear, for the caller's use. */
static inline uintptr_t keys_kernel(enum key_space space, uint64_t first, uint64_t second) {
    return KEYS_KERNEL | region_mix(region_mix(first + ((uint64_t)space << 56)) + second) << 1;
}

/* An object that only this process can reach. */
static inline uintptr_t keys_private(const void *object) {
    return (uintptr_t)object | engine.key_bits;
}

static inline bool keys_is_shared(uintptr_t key) {
    return (key & (KEYS_KERNEL | KEYS_SHARED)) == KEYS_SHARED;
}

/* An object that may lie in shared memory, perhaps at another address in another process. */
uintptr_t keys_shared(const void *object);

#endif
