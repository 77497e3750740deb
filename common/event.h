/* What the runtime reports of a program, in the order in which it happened. A recording stores
 * these too, so the numbers of types and flags never change.
 *
 * Events are numbered from 1. A thread's `at` is its own axis: the time that it has computed, less
 * what the model charged it for waking others and for meeting them at locks. */
#ifndef COMMON_EVENT_H
#define COMMON_EVENT_H

#include "coordinator/vtime.h"

enum event_type {
    EVENT_START =
        1, /* `cause` created it, if we saw that; again in each later image, once that has loaded */
    EVENT_CREATE,  /* `key`: the start routine, or for a process the call that made it */
    EVENT_EXIT,    /* `key`: its handle */
    EVENT_JOINED,  /* `key`: the other's handle */
    EVENT_FINISH,  /* it ends the first process, and with it the execution */
    EVENT_ACQUIRE, /* `key`: the lock, and `label`: its name, here and in the next two */
    EVENT_RELEASE,
    EVENT_HOLDS,    /* `count` short holds, `amount` long in all, since the thread's last event */
    EVENT_LOCK_USE, /* the thread meets lock `key`; has a stack */
    EVENT_WAKE,     /* it wakes those that wait for `key` */
    EVENT_WAITED,   /* for `amount`, until `cause`; without one, for the outside, and has a stack */
    EVENT_POST,     /* `key`: the semaphore */
    EVENT_TAKE,     /* likewise, leaving `amount` */
    EVENT_SEND,     /* it begins to write to channel `key` */
    EVENT_SENT,     /* `amount` bytes, here and in the next */
    EVENT_RECEIVED,
    EVENT_BARRIER, /* it arrives at barrier `key`, which is for `count` threads */
    EVENT_SAMPLE,  /* stands for `amount` of computing, holding lock `key`; has a stack */
    /* From the kernel, and so out of order: it slept for `amount` until `real_ns`, where no wrapper
     * saw it. `count` is the thread that woke it. Has a stack, and no `at`. */
    EVENT_KERNEL_WAIT,
    EVENT_TYPES,
};

enum event_flag {
    EVENT_SHARED = 1,      /* a reader's hold */
    EVENT_SPINS = 2,       /* a spin lock */
    EVENT_CONDITIONAL = 4, /* the lock guards a condition variable */
    EVENT_SIGNALLED = 8,   /* the thread signalled a condition since its last event */
    EVENT_TIMED_OUT = 16,  /* a sleep, or a wait that reached its deadline */
    EVENT_UNSEEN = 32,     /* no wrapper saw the wait */
    EVENT_UNAIMABLE = 64,  /* a wait that a live io: warp cannot shorten */
    EVENT_IN_KERNEL = 128, /* what the wake-up cost is part of the threads' computing */
};

enum { EVENT_REGIONS = 64 };

struct event {
    uint8_t type;
    uint8_t flags;
    uint32_t thread;
    uint32_t label; /* see stream.h and recording.h, which differ in this and in `key` */
    uint32_t count;
    vtime_t at;
    vtime_t clock;   /* virtual, in work */
    int64_t real_ns; /* from the start of the execution; zero if unknown */
    uint64_t key;
    int64_t amount;
    uint64_t cause;
    uint64_t regions; /* the open ones among the first EVENT_REGIONS; for samples and holds */
};

#endif
