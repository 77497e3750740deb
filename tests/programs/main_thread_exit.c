/* The process outlives a main thread that calls pthread_exit, and that thread can be joined.
 *
 * hazard: threads endings
 * expect: output == "survived\n" and ms > 9
 */
#include "tests/programs/util.h"

static pthread_t main_thread;

static void *survivor(void *unused) {
    CHECK(join(main_thread) == &main_thread);
    burn(10 * MS);
    puts("survived");
    return unused;
}

int main(void) {
    main_thread = pthread_self();
    spawn(survivor, NULL);
    pthread_exit(&main_thread);
}
