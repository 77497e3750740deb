/* The part of a session through which the runtime sends events and stacks to the command, and asks
 * what only symbols can tell. One ring, written under the engine's latch and read by one thread.
 *
 * Keys are addresses, with bits above STREAM_ADDRESS_BITS that tell processes apart. A lock that
 * processes share has a key that is no address, but its EVENT_LOCK_USE has one. A lock event's
 * `label` is the number that an earlier EVENT_LOCK_USE gave to a stack. A wait's `label` is a hash
 * of its call site: without a stack, the wait has the last one that came from there. */
#ifndef COMMON_STREAM_H
#define COMMON_STREAM_H

#include "common/event.h"
#include "common/snapshot.h"

#include <stdatomic.h>

enum {
    STREAM_SIZE = 1 << 23,
    STREAM_ALIGNMENT = 8,
    STREAM_ANSWERS = 1 << 15, /* more than can wait at once */
    STREAM_LABELS = 4096,
    STREAM_ADDRESS_BITS = 48,
};

enum stream_kind {
    STREAM_PADDING, /* fills the end of the ring; has only `size` and `kind` */
    STREAM_EVENT,
    STREAM_FORK, /* a new process, with the mappings and aims of process `event.key` */
    /* The rest are questions, numbered from 1. The answer is a set of the session's aims. Before it
     * answers STREAM_IMAGE or STREAM_LOCK, the command puts the process's aims in the session's
     * `replies`. */
    STREAM_IMAGE,   /* a process image starts, with new mappings; `event.key` is its thread_layout's
                       `record` */
    STREAM_MODULES, /* look at the mappings now, since they or the image may soon be gone */
    STREAM_CODE,    /* which fn: and line: targets is this stack in? */
    STREAM_IO,      /* which io: targets? */
    STREAM_LOCK,    /* which lock: targets name the lock at `event.key`, used from this stack? */
};

/* Followed by a snapshot if `size` leaves room for one. */
struct stream_record {
    uint32_t size;
    uint32_t kind;
    int32_t pid; /* of the sender */
    struct event event;
};

struct stream {
    _Alignas(64) _Atomic uint64_t written; /* bytes ever */
    uint64_t events;
    uint32_t asked;
    uint32_t labels;
    uint64_t lost_samples;
    _Atomic uint32_t abandoned; /* the reader died or stalled, and nothing more is sent */

    _Alignas(64) _Atomic uint64_t read;
    _Atomic uint32_t bell;     /* futex: the writer raises it to hurry the reader */
    _Atomic uint32_t answered; /* futex: questions are answered in order */
    uint64_t answers[STREAM_ANSWERS];

    _Alignas(64) uint8_t bytes[STREAM_SIZE];
};

#endif
