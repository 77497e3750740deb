/* A handler that computes on a small alternate stack does not have it overrun.
 *
 * hazard: signals
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

enum { GUARD_SIZE = 32768, PAINT = 0x5a };
static atomic_int handled;

static void compute(UNUSED int number) {
    burn(5 * MS);
    handled++;
}

static void body(UNUSED int id) {
    /* Room for one signal frame and a handler. A timer tick inside the handler needs a second. */
    size_t size = 2 * sysconf(_SC_MINSIGSTKSZ) + 2048;
    char memory[GUARD_SIZE + size];
    memset(memory, PAINT, sizeof memory);
    OK(sigaltstack(&(stack_t){.ss_sp = memory + GUARD_SIZE, .ss_size = size}, NULL));
    burn(3 * MS);
    OK(raise(SIGUSR1));
    OK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL));
    for (int i = 0; i < GUARD_SIZE; i++) {
        CHECK_EQ(memory[i], PAINT);
    }
}

int main(void) {
    handle_signal(SIGUSR1, compute, SA_ONSTACK);
    run_workers(3, body);
    CHECK_EQ(handled, 3);
}
