/* Two threads pass a count back and forth through eventfds.
 *
 * warps: worker=3x@1/2
 */
#include "tests/programs/util.h"

#include <sys/eventfd.h>

static int events[2];

static void body(int id) {
    for (eventfd_t expected = id + 1; expected <= 100; expected += 2) {
        eventfd_t value = 0;
        OK(eventfd_read(events[id], &value));
        CHECK_EQ(value++, expected);
        CHECK_EQ(write(events[1 - id], &value, sizeof value), sizeof value);
    }
}

int main(void) {
    events[0] = eventfd(1, 0);
    events[1] = eventfd(0, 0);
    run_workers(2, body);
}
