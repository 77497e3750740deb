/* Hooked functions keep their vector arguments and their callers' registers, and can be left by an
 * exception, longjmp or swapcontext, in a forked child too. tests/profile tries more builds.
 *
 * hazard: function-hooks
 * build: patchable => g++ -g -fipa-ra -fpatchable-function-entry=5 -fcf-protection $INPUT
 * build: fentry => g++ -g -pg -mfentry $INPUT
 * build: calls => g++ -g -finstrument-functions $INPUT
 * matrix: small
 * warps: fn:scale=2x fn:pass_through=no-contention
 * expect-warped: regions["fn:scale"].entries == 200 and regions["fn:pass_through"].entries == 6
 * expect-warped: schedule_breaks == 0
 */
#include "tests/profile/spin.h"

#include <csetjmp>
#include <ucontext.h>

typedef double pair __attribute__((vector_size(16)));
static jmp_buf landing;
static ucontext_t outside, inside;

/* Not DISTINCT, so that its caller may rely on the registers that it leaves alone. */
__attribute__((noinline)) static pair scale(pair value, pair factor) { return value * factor; }

DISTINCT static void pass_through(void (*leave)()) {
    leave();
    KEEP_FRAME();
}

static void keep_values() {
    static volatile double two = 2;
    pair sum = {0, 0}, factor = {two, -two};
    for (int i = 0; i < 100; i++) {
        sum += scale(pair{1.0 * i, 2.0 * i}, factor);
    }
    CHECK(sum[0] == 9900 && sum[1] == -19800);
}

static void escape() {
    static char stack[128 * 1024];
    try {
        pass_through([] { throw 42; });
        CHECK(!"returned");
    } catch (int value) {
        CHECK_EQ(value, 42);
    }
    if (setjmp(landing) == 0) {
        pass_through([] { longjmp(landing, 1); });
        CHECK(!"returned");
    }
    OK(getcontext(&inside));
    inside.uc_stack = {stack, 0, sizeof stack};
    inside.uc_link = &outside;
    void (*coroutine)() = [] { pass_through([] { OK(swapcontext(&inside, &outside)); }); };
    makecontext(&inside, coroutine, 0);
    OK(swapcontext(&outside, &inside));
    OK(swapcontext(&outside, &inside));
}

int main() {
    pid_t child = fork();
    keep_values();
    escape();
    if (child == 0) {
        _exit(0);
    }
    check_exits(child, 0);
}
