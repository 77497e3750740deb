/* The program may handle or ignore the very signal that the runtime's timer uses.
 *
 * hazard: signals
 */
#include "tests/programs/processes.h"

static atomic_int received;

static void count(UNUSED int number) { received++; }

static void body(UNUSED int id) {
    burn(3 * MS);
    OK(raise(SIGURG));
}

static void check_handler(void (*expected)(int)) {
    struct sigaction action;
    OK(sigaction(SIGURG, NULL, &action));
    CHECK(action.sa_handler == expected);
}

int main(void) {
    check_handler(SIG_DFL);
    handle_signal(SIGURG, count, 0);
    run_workers(3, body);
    check_handler(count);
    CHECK_EQ(received, 3);
    CHECK(signal(SIGURG, SIG_IGN) == count);
    fork_workers(2, body);
    run_workers(1, body);
    check_handler(SIG_IGN);
    CHECK_EQ(received, 3);
}
