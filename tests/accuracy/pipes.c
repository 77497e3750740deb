/* A line of threads that share nothing and pass messages through pipes. The middle one, the
 * filter, is the slowest until it is optimised. */
#include "harness.h"

#include <err.h>
#include <limits.h>
#include <unistd.h>

enum { STAGE_GRAINS = 2, FILTER_GRAINS = 6 };

/* As large as an atomic write can be, so that a pipe fills after a few and pushes back. */
struct message {
    uint64_t value;
    char payload[PIPE_BUF - sizeof(uint64_t)];
};

static struct harness_size size;
static bool fast_filter;
static int pipe_into[HARNESS_MAX_THREADS][2];

HARNESS_REGION static uint64_t filter(uint64_t value) {
    WARP_BEGIN("filter");
    value = work_4x_if(fast_filter, value, FILTER_GRAINS * size.grain);
    WARP_END("filter");
    return value;
}

static uint64_t stage(unsigned thread) {
    bool last = thread == size.threads - 1;
    struct message message = {0};
    uint64_t sum = 0;
    for (uint64_t item = 0; item < size.items; item++) {
        if (thread == 0) {
            message.value = item;
        } else if (read(pipe_into[thread][0], &message, sizeof message) != sizeof message) {
            err(1, "read");
        }
        if (thread == size.threads / 2) {
            message.value = filter(message.value);
        } else {
            message.value = work(message.value, STAGE_GRAINS * size.grain);
        }
        if (last) {
            sum += message.value;
        } else if (write(pipe_into[thread + 1][1], &message, sizeof message) != sizeof message) {
            err(1, "write");
        }
    }
    return sum;
}

int main(int argc, char **argv) {
    struct harness_program program = {
        .defaults = {.threads = 2, .items = 500, .grain = 130000},
        .optimisations = {{"filter", &fast_filter}},
    };
    size = harness_start(argc, argv, program);
    for (unsigned thread = 1; thread < size.threads; thread++) {
        if (pipe(pipe_into[thread]) != 0) {
            err(1, "pipe");
        }
    }
    uint64_t steps = (STAGE_GRAINS * (size.threads - 1) + FILTER_GRAINS) * size.grain;
    return harness_finish(harness_run_threads(size.threads, stage),
                          work_expected_sum(size.items, steps));
}
