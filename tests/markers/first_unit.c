/* With second_unit.c, the program of the compile matrix. It is C99 and C++11 alike. */
#include "shared_code.h"

static void odd_names(void) {
    WARP_BEGIN("100% {a|b} %0 %=");
    WARP_BEGIN("say \"hi\" \\ 'there'; # now");
    WARP_BEGIN("größe 木");
    WARP_END("größe 木");
    WARP_END("say \"hi\" \\ 'there'; # now");
    WARP_END("100% {a|b} %0 %=");
}

int main(void) {
    int sum = 0;
    for (int i = 0; i < 7; i++) {
        WARP_BEGIN("loop");
        sum += use_shared_code();
        WARP_END("loop");
        WARP_PROGRESS("step");
    }
    odd_names();
    return second_unit(sum) == 8 * 4 ? 0 : 1;
}
