/* Targets without markers, as a session holds them. Each has a region for its effects and totals;
 * its aim says how the runtime knows when a thread is in it. */
#ifndef COMMON_AIM_H
#define COMMON_AIM_H

#include <stdatomic.h>
#include <stdint.h>

enum { AIMS_MOST = 64, AIMS_MOST_HOOKS = 256, AIMS_MOST_SPANS = 256, AIMS_REPLIES = 64 };

enum aim_kind {
    AIM_SAMPLED, /* code: the command looks at a sample of its stacks */
    AIM_HOOKED,  /* a function whose compiler left a way to see each call */
    AIM_LOCK,
    AIM_IO,
    AIM_KINDS,
};

struct aim {
    uint32_t kind;
    uint32_t region;
    uint32_t under; /* for a hooked one: the aim that must be open, plus one; or zero */
};

/* Addresses that belong to an aim: a function's code, or a variable that holds locks. */
struct aim_span {
    uint64_t from;
    uint64_t to;
    uint64_t patch_at; /* NOPs for the runtime to replace, or zero */
    uint32_t patch_size;
    uint32_t aim;
};

/* For one process image. The command settles kinds and hooks when it first sees the image, and adds
 * to `variables` as libraries load. */
struct aims {
    _Atomic uint32_t question; /* the one that this replies to; zero while it is being written */
    uint32_t count;
    uint32_t hook_count;
    uint32_t variable_count;
    struct aim items[AIMS_MOST];
    struct aim_span hooks[AIMS_MOST_HOOKS];
    struct aim_span variables[AIMS_MOST_SPANS];
};

#endif
