/* The layout of a recording: RECORDING_MAGIC, the format as 32 little-endian bits, and then zstd
 * frames with checksums. Each frame holds whole records, so a file that was cut anywhere is good up
 * to its last whole frame.
 *
 * A record is a tag and some numbers, all in LEB128; signed ones are zigzag coded. Strings,
 * functions, nodes and lock names are numbered from 1 as they are defined, and threads and keys as
 * they first appear; zero is none. No address, and nothing from the program's memory, is stored. */
#ifndef COMMON_RECORDING_LAYOUT_H
#define COMMON_RECORDING_LAYOUT_H

#define RECORDING_FILE "recording"
#define RECORDING_MAGIC "WARPREC\n"

enum {
    RECORDING_FORMAT = 1,
    RECORDING_MAGIC_SIZE = 8,
    RECORDING_HEADER_SIZE = 12,
    RECORDING_MAX_FRAME = 1 << 21, /* before compression */
    RECORDING_MAX_STRING = 1 << 16,
    RECORDING_REAL_SHIFT = 10, /* real times are in units of 1024 ns */
};

/* A lower tag is an `enum event_type`. It is followed by the thread; the changes in `at`, `clock`
 * and `real_ns` since that thread's last event; a set of `enum recording_field`; and those fields.
 * `cause` counts back from the event. A `label` is a lock name or a node. Kernel waits have no
 * event number, and their changes start from zero. */
enum recording_tag {
    TAG_STRING = 64, /* length, bytes */
    /* cores, host cores, whether the kernel's waits are there, the count and the three values of
     * each wake-up point, then the costs of a switch, a system call, a lock and a line */
    TAG_MACHINE,
    TAG_ARGUMENT, /* string */
    TAG_FUNCTION, /* origin, detail, line; strings: name, signature, symbol, spelling, module, file
                   */
    TAG_NODE,     /* a frame of a stack: its caller's node, function, file, line, whether inlined */
    TAG_LOCK_NAME, /* name, file, line */
    TAG_REGION,    /* index, name, entries, progress; a later one for an index replaces this */
    TAG_CALLS,     /* function, count */
    TAG_WARNING,   /* string */
    TAG_END,       /* real and projected nanoseconds, and the nanoseconds after the last event */
};

enum recording_field {
    FIELD_FLAGS = 1,
    FIELD_LABEL = 2,
    FIELD_KEY = 4,
    FIELD_AMOUNT = 8,
    FIELD_CAUSE = 16,
    FIELD_COUNT = 32,
    FIELD_REGIONS = 64,
    FIELD_NO_REAL = 128, /* no field: the event's real time is unknown */
};

#endif
