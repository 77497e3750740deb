/* What libwarpsight-sampled.so leaves in a program, for `warpsight sample` to read from outside.
 * Each marker becomes a jump to a tally, which counts in the thread's own storage. */
#ifndef COMMON_SAMPLED_LAYOUT_H
#define COMMON_SAMPLED_LAYOUT_H

#include <stdint.h>

#define SAMPLED_CORES_ENV "WARPSIGHT_SAMPLED_CORES"
#define SAMPLED_BOARD_ENV "WARPSIGHT_SAMPLED_BOARD"
#define TALLY_UP "\x64\xff\x04\x25"   /* incl %fs:depth */
#define TALLY_DOWN "\x64\xff\x0c\x25" /* decl %fs:depth */
#define TALLY_SET "\x64\xc7\x04\x25"  /* movl $value, %fs:latest */
/* 1: lock decq (%rcx); jg 1b. It runs with rcx and rax pushed below the red zone. */
#define TALLY_WAIT "\xf0\x48\xff\x09\x7f\xfa"

enum { TALLY_MOST_BYTES = 128, TALLY_RED_ZONE = 128, TALLY_WAIT_AT = 37 };
enum { SAMPLED_MOST_REGIONS = 256, SAMPLED_STRIPES = 64, SAMPLED_NAME_SIZE = 512 };

/* A beginning also notes its region as the latest. An end writes somewhere idle. One that needs
 * the board has more code in place of its jump. */
struct tally {
    uint8_t count[4];
    int32_t depth;
    uint8_t set[4];
    int32_t latest;
    int32_t value; /* the same as `depth` */
    uint8_t jump;
    int32_t distance;
} __attribute__((packed));

/* A file that the command shares with every process of the program; the environment names it. */
struct sampled_board {
    /* WARP_PROGRESS markers passed. A thread chooses by a hash, so that few share a line. */
    struct {
        _Alignas(64) _Atomic uint64_t units;
    } stripes[SAMPLED_STRIPES];
    /* While this is positive, threads that begin the region wait there and count it down. So the
     * command sees them arrive, and they go on even if it has died. */
    _Atomic int64_t patience;
    char region[SAMPLED_NAME_SIZE]; /* progress counts only within it; empty for anywhere */
};

#endif
