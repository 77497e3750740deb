/* Markers change no register and nothing in the red zone, even when the thread waits at a gate.
 * Build it optimised, so that the compiler puts nothing between the statements of `probe`. */
#include "tests/programs/util.h"

#define LOW_VECTORS "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15"
#if defined(__AVX512F__)
#define EACH_VECTOR ".irp n," LOW_VECTORS ",16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
#define VECTOR "%%zmm\\n"
#define MOVE "vmovups "
#define WIDTH "64"
#elif defined(__AVX__)
#define EACH_VECTOR ".irp n," LOW_VECTORS "\n"
#define VECTOR "%%ymm\\n"
#define MOVE "vmovups "
#define WIDTH "32"
#else
#define EACH_VECTOR ".irp n," LOW_VECTORS "\n"
#define VECTOR "%%xmm\\n"
#define MOVE "movups "
#define WIDTH "16"
#endif
#define EACH_INTEGER ".irp r,rax,rbx,rcx,rdx,rsi,rdi,rbp,r8,r9,r10,r11,r12,r13,r14,r15\n"
#define CLOBBERS                                                                                   \
    "rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "r8", "r9", "r10", "r11", "r12", "r13",       \
        "r14", "r15", "memory"

/* The red zone, the integer registers, then the vectors. */
unsigned char before[128 + 15 * 8 + 32 * 64], after[sizeof before];
int state_size;

/* clang-format off */
__attribute__((noinline)) static void probe(void) {
    __asm__ volatile(".set at, 0\n"
                     ".rept 16\n mov before+at(%%rip), %%rax\n mov %%rax, at-128(%%rsp)\n"
                     ".set at, at+8\n .endr\n"
                     EACH_INTEGER "mov before+at(%%rip), %%\\r\n .set at, at+8\n .endr\n"
                     EACH_VECTOR MOVE "before+at(%%rip), " VECTOR "\n"
                     ".set at, at+" WIDTH "\n .endr" ::: CLOBBERS);
    WARP_BEGIN("probed");
    WARP_PROGRESS("probed");
    WARP_END("probed");
    __asm__ volatile(".set at, 128\n"
                     EACH_INTEGER "mov %%\\r, after+at(%%rip)\n .set at, at+8\n .endr\n"
                     EACH_VECTOR MOVE VECTOR ", after+at(%%rip)\n"
                     ".set at, at+" WIDTH "\n .endr\n"
                     "movl $at, state_size(%%rip)\n"
                     ".set at, 0\n"
                     ".rept 16\n mov at-128(%%rsp), %%rax\n mov %%rax, after+at(%%rip)\n"
                     ".set at, at+8\n .endr" ::: CLOBBERS);
}
/* clang-format on */

static pthread_barrier_t barrier;

static void check_probe(int seed) {
    for (size_t i = 0; i < sizeof before; i++) {
        before[i] = (i + seed) % 251 + 1;
    }
    probe();
    CHECK(state_size >= 128 + 15 * 8 + 16 * 16);
    int first_changed = 0;
    while (first_changed < state_size && before[first_changed] == after[first_changed]) {
        first_changed++;
    }
    CHECK_EQ(first_changed, state_size);
}

static void body(int id) {
    for (int round = 0; round < 5; round++) {
        if (id == 0) {
            WARP_BEGIN("probed");
            meet(&barrier);
            burn(5 * MS);
            WARP_END("probed");
        } else {
            meet(&barrier);
            check_probe(round);
        }
        meet(&barrier);
    }
}

int main(void) {
    for (int round = 0; round < 1000; round++) {
        check_probe(round);
    }
    OK(pthread_barrier_init(&barrier, NULL, 2));
    run_workers(2, body);
}
