#include "../subjects/shared.h"

static volatile long counter[2];

static APART void helper(void) { /* second helper */
    counter[1]--;
    in_header();
}

EXPORTED void second_entry(void) {
    helper();
    copied();
    counter[0]++;
}

/* Linkers that discard this leave its debug information behind, at address 0. */
void discarded(void) {
    counter[0] = 1; /* discarded */
    counter[1] = 1;
}
