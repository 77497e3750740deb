/* gcc inlines the test at the start of `split` and leaves the rest in split.part.0. */
#include "shared.h"

#include <stdio.h>

static volatile long sink;

void split(long value) {
    if (__builtin_expect(value < 1, 1)) {
        return;
    }
    for (long i = 0; i < value; i++) {
        STOP();
        sink += printf("%s", "") + fflush(stdout) + fflush(stderr) + ferror(stdin);
        sink += printf("%.0ld", 0L) + fileno(stdout) + fileno(stderr) + feof(stdin);
    }
}

int main(int count, __attribute__((unused)) char **arguments) {
    void (*volatile indirect)(long) = split;
    indirect(count);
    split(count);
    split(sink);
    return 0;
}
