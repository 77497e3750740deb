/* What crosses the link to the engine, and its registers. docs/fpga-interface.md describes them,
 * and fpga/rtl/ws_pkg.sv has them for the other side. Bit fields count from the lowest bit. */
#ifndef FPGA_HOST_WIRE_H
#define FPGA_HOST_WIRE_H

#include <stdint.h>

#define WIRE_NEVER (UINT64_C(1) << 47) /* the engine's clocks end here */

enum { WIRE_MAGIC = 0x7773, WIRE_IDENTITY = 0x77730001, WIRE_POINTERS = 1024, WIRE_WORD = 8 };

static inline uint64_t wire_capped(uint64_t cycles) {
    return cycles < WIRE_NEVER ? cycles : WIRE_NEVER;
}

enum packet_kind {
    PACKET_APPEND,
    PACKET_START,
    PACKET_REPLACE,
    PACKET_PATCH,
    PACKET_WARM,
    PACKET_RUN
};

struct packet {
    uint16_t magic;
    uint8_t kind;
    uint8_t core;
    uint16_t pointer;
    uint16_t count;
    uint64_t until; /* this and the next are a run's */
    uint64_t goal;
};

enum role { ROLE_OP, ROLE_START, ROLE_CROSS, ROLE_JUMP };

/* What a piece does with its address, in this order but for the first, which qualifies two others.
 */
enum step {
    STEP_OWNING = 1 << 0,
    STEP_PROBE = 1 << 1,
    STEP_NEEDS_READ = 1 << 2,
    STEP_NEEDS_WRITE = 1 << 3,
    STEP_COMPARE = 1 << 4,
    STEP_FAULT = 1 << 5,
    STEP_TOUCH = 1 << 6,
    STEP_WRITE = 1 << 7,
    STEP_COUNT_LOAD = 1 << 8,
    STEP_COUNT_STORE = 1 << 9,
};

struct trace_entry {
    uint64_t sources : 24;
    uint64_t results : 18;
    uint64_t kind : 4;
    uint64_t length : 4;
    uint64_t spin : 5;
    uint64_t wrong_lines : 2;
    uint64_t hinted : 1;
    uint64_t loads : 1;
    uint64_t last : 1;
    uint64_t eager : 1;
    uint64_t report : 1;
    uint64_t role : 2;

    uint64_t address : 48; /* or a start's cycle, or a crossing's delay */
    uint64_t size : 3;     /* less one */
    uint64_t steps : 13;

    uint64_t first;
    uint64_t second;
};

/* In a crossing's `first`, above its scale; and in that of a reference for warming, above its core.
 */
enum { WARP_LEVEL_AT = 53, WARP_PRIVATE_AT = 55, WARP_ALONE_AT, WARP_WARPED_AT, WARM_USE_AT = 8 };

enum notice_kind {
    NOTICE_PROGRESS,
    NOTICE_WATCHED,
    NOTICE_REFUTED,
    NOTICE_ASTRAY,
    NOTICE_KERNEL,
    NOTICE_FAULT,
    NOTICE_REFUSED,
    NOTICE_CODE_FILL, /* those before are of a pass */
    NOTICE_DATA_FILL,
    NOTICE_AT_TIME, /* this and the rest end a run; `next` is the end of the epoch */
    NOTICE_AT_GOAL,
    NOTICE_AT_HALT,
    NOTICE_KINDS,
};

struct notice {
    uint64_t kind : 4;
    uint64_t core : 8;
    uint64_t head : 10;
    uint64_t instructions : 6;
    uint64_t loads : 6;
    uint64_t stores : 6;
    uint64_t branches : 6;
    uint64_t mispredictions : 6;
    uint64_t spun : 12;
    uint64_t next : 48;
    uint64_t branch_stall : 16;
    uint64_t detail;
    uint64_t dependence : 24;
    int64_t saved : 40;
};

struct fill {
    uint64_t : 22;
    uint64_t lost : 1;
    uint64_t l1_miss : 1;
    uint64_t llc_miss : 1;
    uint64_t cold_miss : 1;
    uint64_t invalidations : 9;
    uint64_t llc_stall;
    uint64_t dram_stall;
    uint64_t coherence_stall;
};

union beat {
    uint64_t words[4];
    struct packet packet;
    struct trace_entry entry;
    struct notice notice;
    struct fill fill;
};
_Static_assert(sizeof(union beat) == 32, "a beat is as wide as the streams");

enum wire_register {
    REGISTER_IDENTITY = 0x00,
    REGISTER_CONTROL = 0x04,
    REGISTER_STATUS = 0x08,
    REGISTER_SHAPE = 0x40,   /* as in shape.h */
    REGISTER_MACHINE = 0x80, /* sixteen of them */
    REGISTER_TOTALS = 0x100, /* two to each: `struct counts`, then `struct effort` */
};

enum { CONTROL_CLEAR = 1, CONTROL_HOLDS_ALL = 2, CONTROL_VERBOSE = 4 };
enum { STATUS_CLEARING = 1, STATUS_RUNNING = 2, STATUS_ERROR_AT = 8, STATUS_CORE_AT = 16 };

enum wire_error {
    WIRE_FINE,
    WIRE_BAD_HEADER,
    WIRE_TRUNCATED,
    WIRE_BAD_POINTER,
    WIRE_OVERRUN,
    WIRE_BAD_ENTRY,
    WIRE_UNTIMELY,
    WIRE_CLOCK_OVER,
    WIRE_ERRORS,
};

/* What a simulation has cost the engine. */
struct effort {
    uint64_t clocks;         /* while it ran */
    uint64_t starved_clocks; /* of those, when every core that was due awaited the host */
    uint64_t passes;
    uint64_t refutations;
    uint64_t warm_references;
};

#endif
