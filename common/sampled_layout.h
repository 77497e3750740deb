/* What libwarpsight-sampled.so leaves in a program, for `warpsight sample` to read from outside.
 * Each marker becomes a jump to a tally, which counts in the thread's own storage. */
#ifndef COMMON_SAMPLED_LAYOUT_H
#define COMMON_SAMPLED_LAYOUT_H

#include <stdint.h>

#define SAMPLED_CORES_ENV "WARPSIGHT_SAMPLED_CORES"
#define TALLY_UP "\x64\xff\x04\x25"   /* incl %fs:depth */
#define TALLY_DOWN "\x64\xff\x0c\x25" /* decl %fs:depth */
#define TALLY_SET "\x64\xc7\x04\x25"  /* movl $value, %fs:latest */

enum { SAMPLED_MOST_REGIONS = 256 };

/* A beginning also notes its region as the latest. An end writes somewhere idle. */
struct tally {
    uint8_t count[4];
    int32_t depth;
    uint8_t set[4];
    int32_t latest;
    int32_t value; /* the same as `depth` */
    uint8_t jump;
    int32_t distance;
} __attribute__((packed));

#endif
