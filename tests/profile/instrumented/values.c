/* Arguments and results of every class in the ABI survive the hooks. Two threads call each function
 * 500 times, so that hooks also wait for each other. Prints the functions that it called. */
#include "tests/profile/spin.h"

#include <complex.h>
#include <stdarg.h>

typedef double vector2 __attribute__((vector_size(16)));
typedef double vector4 __attribute__((vector_size(32)));
typedef double vector8 __attribute__((vector_size(64)));
struct mixed {
    long whole;
    double real;
};
struct large {
    long items[9];
};

DISTINCT long integers(long a, long b, long c, long d, long e, long f, long g, long h) {
    return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h;
}

DISTINCT double reals(double a, double b, double c, double d, double e, double f, double g,
                      double h, double i, float j) {
    return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i + 10 * j;
}

DISTINCT double variadic(int count, ...) {
    va_list list;
    va_start(list, count);
    double sum = 0;
    for (int i = 0; i < count; i++) {
        sum += va_arg(list, double);
    }
    va_end(list);
    return sum;
}

DISTINCT __int128 two_integers(long n) { return (__int128)n << 64 | 7; }
DISTINCT double complex two_reals(double complex z) { return z + z; }
DISTINCT struct mixed one_of_each(long n) { return (struct mixed){n, (double)n / 2}; }
DISTINCT long double extended(long double x) { return x + 0.25L; }
DISTINCT long double complex two_extended(long double complex z) { return z + z; }
DISTINCT vector2 vector_128(vector2 a, vector2 b) { return a - b; }

DISTINCT struct large in_memory(struct large value) {
    value.items[0] = value.items[8];
    return value;
}

DISTINCT int swap_errno(int next) {
    int previous = errno;
    errno = next;
    return previous;
}

__attribute__((target("avx"))) DISTINCT vector4 vector_256(vector4 a, vector4 b) { return a - b; }

__attribute__((target("avx"))) static void check_256(double x) {
    vector4 result = vector_256((vector4){x, x, x, 3 * x}, (vector4){1, 2, 3, 4});
    CHECK(result[0] == x - 1 && result[2] == x - 3 && result[3] == 3 * x - 4);
}

__attribute__((target("avx512f"))) DISTINCT vector8 vector_512(vector8 a, vector8 b) {
    return a - b;
}

__attribute__((target("avx512f"))) static void check_512(double x) {
    vector8 result =
        vector_512((vector8){x, 0, 0, 0, x, 0, 0, 3 * x}, (vector8){1, 0, 0, 0, 0, 0, 0, 4});
    CHECK(result[0] == x - 1 && result[4] == x && result[7] == 3 * x - 4);
}

/* gcc sees which registers this leaves alone, and lets its caller keep values in them. */
__attribute__((noinline)) static long frugal(long n) {
    KEEP_FRAME();
    return n + 1;
}

DISTINCT static void check_scratch_registers(long n, double x) {
    long a = n + 1, b = n + 2, c = n + 3, d = n + 4, e = n + 5, f = n + 6, g = n + 7, h = n + 8;
    double y = x + 1, z = x + 2;
#define PIN()                                                                                      \
    __asm__ volatile(""                                                                            \
                     : "+r"(a), "+r"(b), "+r"(c), "+r"(d), "+r"(e), "+r"(f), "+r"(g), "+r"(h),     \
                       "+x"(x), "+x"(y), "+x"(z))
    PIN();
    long next = frugal(n);
    PIN();
    CHECK_EQ(a + b + c + d + e + f + g + h, 8 * next + 28);
    CHECK(y == x + 1 && z == x + 2);
}

static void check_all(long n, double x) {
    CHECK_EQ(integers(n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7), 36 * n + 168);
    CHECK(reals(x, x + 1, x + 2, x + 3, x + 4, x + 5, x + 6, x + 7, x + 8, 9) == 45 * x + 330);
    CHECK(variadic(3, x, 2 * x, 0.5) == 3 * x + 0.5);
    CHECK(two_integers(n) == ((__int128)n << 64) + 7);
    CHECK(two_reals(x + 3 * I) == 2 * x + 6 * I);
    struct mixed mixed = one_of_each(n);
    CHECK(mixed.whole == n && mixed.real == x / 2);
    CHECK(extended(x) == x + 0.25L);
    CHECK(two_extended(x + 3 * I) == 2 * x + 6 * I);
    vector2 pair = vector_128((vector2){x, 2 * x}, (vector2){1, 2});
    CHECK(pair[0] == x - 1 && pair[1] == 2 * x - 2);
    CHECK_EQ(in_memory((struct large){{[8] = n}}).items[0], n);
    errno = EDOM;
    CHECK(swap_errno(ERANGE) == EDOM && errno == ERANGE);
    check_scratch_registers(n, x);
    if (__builtin_cpu_supports("avx")) {
        check_256(x);
    }
    if (__builtin_cpu_supports("avx512f")) {
        check_512(x);
    }
}

static void body(UNUSED int id) {
    for (long n = 1; n <= 500; n++) {
        check_all(n, (double)n);
    }
}

int main(void) {
    run_workers(2, body);
    printf("integers reals variadic two_integers two_reals one_of_each extended two_extended "
           "vector_128 in_memory swap_errno frugal %s %s\n",
           __builtin_cpu_supports("avx") ? "vector_256" : "",
           __builtin_cpu_supports("avx512f") ? "vector_512" : "");
}
