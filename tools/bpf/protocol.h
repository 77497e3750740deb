/* What the program in the kernel and its reader tell each other.
 *
 * A stack can be read only as its thread falls asleep, and a wait is known only once it is over, so
 * they are separate messages. Each thread has numbered sites, one for each pair of instruction and
 * stack pointers at which it slept lately. A stack message fills a site and a wait names one. Only
 * a thread's own sleeps change its sites, so a site cannot change under a wait. */
#ifndef TOOLS_BPF_PROTOCOL_H
#define TOOLS_BPF_PROTOCOL_H

#include "common/snapshot.h"
#include "common/thread_layout.h"

enum {
    PROTOCOL_RING_BYTES = 8 << 20,
    PROTOCOL_SITES = 64,
    PROTOCOL_NO_SITE = PROTOCOL_SITES,
};

/* Attached to the leading task of each followed process. A child gets a copy, and exec zeroes
 * `layout.record`, since the next image may have no runtime. */
struct followed {
    struct thread_layout layout;
    uint32_t generation; /* sites of an earlier one belong to another executable */
};

struct counters {
    uint64_t lost;
    uint64_t budget_spent_until_ns;
};

enum message_kind { MESSAGE_STACK, MESSAGE_WAIT, MESSAGE_EXIT };

/* The whole of an exit message. In a stack message, a struct snapshot follows. */
struct message {
    uint16_t kind;
    uint16_t site;
    uint32_t tid; /* in the outermost namespace, so good only as a key */
};

enum { SLEEP_IN_FUTEX = 1, SLEEP_IN_FAULT = 2, SLEEP_FOR_IO = 4, SLEEP_UNINTERRUPTIBLE = 8 };

struct wait_message {
    struct message head;
    uint64_t from_ns;
    uint64_t to_ns;
    uint32_t thread;
    uint32_t waker;
    uint64_t traits; /* SLEEP_ bits */
};

#endif
