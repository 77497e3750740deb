/* A thread's result reaches its joiner, by return or by pthread_exit.
 *
 * hazard: threads
 * expect: threads == 3
 */
#include "tests/programs/util.h"

static void *returns(void *argument) { return argument; }

static void *exits(void *argument) { pthread_exit(argument); }

int main(void) {
    int first = 0, second = 0;
    pthread_t returning = spawn(returns, &first), exiting = spawn(exits, &second);
    CHECK(join(exiting) == &second);
    CHECK(join(returning) == &first);
    CHECK_EQ(pthread_join(pthread_self(), NULL), EDEADLK);
}
