/* Calls two functions and prints the bytes at their entries, a line for each. */
#include "tests/profile/spin.h"

enum { ENDBR_AND_NOPS = 9 };

DISTINCT void wanted(void) { SPIN(MS); }
DISTINCT void bystander(void) { SPIN(2 * MS); }

static void call_and_show(void (*function)(void)) {
    function();
    for (int i = 0; i < ENDBR_AND_NOPS; i++) {
        printf("%02x", ((const volatile unsigned char *)function)[i]);
    }
    putchar('\n');
}

int main(void) {
    call_and_show(wanted);
    call_and_show(bystander);
}
