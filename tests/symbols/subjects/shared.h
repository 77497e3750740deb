/* What the subjects share. A comment after a statement lets a test find its line. */
#ifndef TESTS_SYMBOLS_SUBJECTS_SHARED_H
#define TESTS_SYMBOLS_SUBJECTS_SHARED_H

/* The probe takes its snapshot at the nop, which has the same line as the int3. */
#define STOP() __asm__ volatile("int3\n\tnop" ::: "memory")

/* After a call, keeps it from becoming a jump. */
#define STAY() __asm__ volatile("" ::: "memory")

#define APART __attribute__((noinline))
#define EXPORTED __attribute__((noinline, used, visibility("default")))
#define INLINED static inline __attribute__((always_inline))

INLINED void in_header(void) { /* in_header */
    STOP();                    /* header stop */
}

/* Each unit that uses this has its own copy. */
static APART __attribute__((unused)) void copied(void) { STOP(); }

void second_entry(void);

#endif
