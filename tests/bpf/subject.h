/* The subject plays the scene that its argument names. It writes its struct thread_layout, waits
 * for a byte, plays, and writes a struct subject_report. */
#ifndef TESTS_BPF_SUBJECT_H
#define TESTS_BPF_SUBJECT_H

#include <stdint.h>

enum { SUBJECT_MAIN = 7, SUBJECT_PEER = 9 }; /* thread ids */
enum { SUBJECT_NAP_NS = 2 * 1000 * 1000, SUBJECT_NAPS = 30 };
enum { SUBJECT_UNABLE = 77 }; /* exit status: this host cannot stage the scene */

/* Register N, in DWARF's numbering, holds SUBJECT_PATTERN + N where the call leaves a choice. */
enum { SUBJECT_PATTERN = 0x5eed00 };

/* A word on the stack while the futex and read scenes sleep. */
enum { SUBJECT_CANARY = 0x7e11a1e };

struct subject_report {
    int64_t sleeps; /* voluntary switches in the program's code, by the kernel's own count */
    uint64_t ip;
    uint64_t sp;
};

#endif
