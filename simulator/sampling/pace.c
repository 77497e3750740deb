#include "simulator/sampling/pace.h"

#include <stdlib.h>
#include <string.h>

/* No processor is that fast, and none so slow unless it is waiting. */
enum { MOST_A_NS = 32, MOST_NS_EACH = 500, WINDOW_WORDS = 1 << 13 };

/* A leg with less than this part of the time of the one before is mostly the cost of its stops. */
enum { SHORTEST_LEG = 4 };

#define ELSEWHERE SIZE_MAX

int64_t pace_leg_ns(size_t leg, int64_t paused_ns) {
    /* Even a short stop empties the TLB, so the last is long beside refilling that. */
    static const struct {
        int64_t least_pause_ms;
        int64_t ms;
    } legs[PACE_MOST_LEGS] = {{0, 1}, {2, 1}, {12, 4}};
    return leg < PACE_MOST_LEGS && paused_ns >= legs[leg].least_pause_ms * 1000000
               ? legs[leg].ms * 1000000
               : 0;
}

static uint64_t outer_address(const struct pace_probe *probe) {
    return probe->cpu.gprs[GPR_SP] - PACE_RED_ZONE + PACE_STACK_SIZE;
}

bool pace_read_stack(struct pace_probe *probe, struct peeker peeker) {
    uint64_t outer = outer_address(probe);
    size_t in_page = -outer % MEMORY_PAGE;
    probe->outer_size = peeker.peek(peeker.context, outer, probe->outer, PACE_OUTER_SIZE)
                            ? PACE_OUTER_SIZE
                        : peeker.peek(peeker.context, outer, probe->outer, in_page) ? in_page
                                                                                    : 0;
    return peeker.peek(peeker.context, outer - PACE_STACK_SIZE, probe->stack, PACE_STACK_SIZE);
}

/* The bytes of its outer frames that are not as they were at the stop, if all else is. A recursion
 * or a library's loop is often in the same state in each round of its caller's. */
static size_t differences(const struct memory *memory, const struct cpu *cpu,
                          const struct pace_probe *probe) {
    uint64_t outer = outer_address(probe);
    if (cpu->pc != probe->cpu.pc || memcmp(cpu->gprs, probe->cpu.gprs, sizeof cpu->gprs) != 0 ||
        memcmp(memory->guess + memory_offset(memory, outer - PACE_STACK_SIZE), probe->stack,
               PACE_STACK_SIZE) != 0) {
        return ELSEWHERE;
    }
    size_t count = 0;
    for (size_t at = 0; at < probe->outer_size; at++) {
        count += memory_rights(memory, outer + at) &&
                 memory->guess[memory_offset(memory, outer + at)] != probe->outer[at];
    }
    return count;
}

static uint64_t count_ops(const struct library *library, const uint64_t *at, const uint64_t *end) {
    uint64_t count = 0;
    for (; at < end; at += library_block_words(library, at)) {
        count += header_at(at).executed;
    }
    return count;
}

/* A thread, as far as it has been followed. */
struct course {
    int64_t cpu_ns; /* at its last stop */
    bool lost;
    bool calls;
    uint64_t leg; /* instructions between the last two stops that tell anything */
    int64_t leg_ns;
};

/* On to its next stop, or failing that past the state that is most like it. A core that is slow to
 * wake may have been stopped again with nothing done. */
static void follow(const struct image *image, const struct pace_probe *probe,
                   struct course *course) {
    struct error error;
    struct library *library =
        library_new((struct subject){.memory = image->memory, .stop = &probe->cpu}, &error);
    uint64_t *words = must_allocate(WINDOW_WORDS + BLOCK_MOST_WORDS, sizeof *words);
    struct execution_run run = {.library = library,
                                .cpu = &image->threads[probe->thread],
                                .limit = words,
                                .end = words + WINDOW_WORDS};
    int64_t leg_ns = probe->cpu_ns - course->cpu_ns;
    int64_t count = 0;
    int64_t distance = 0;
    size_t fewest = differences(image->memory, run.cpu, probe);
    while (library && fewest && !run.stopped && count < MOST_A_NS * leg_ns) {
        run.at = words;
        execute(&run);
        count += (int64_t)count_ops(library, words, run.at);
        size_t found = differences(image->memory, run.cpu, probe);
        distance = found < fewest ? count : distance;
        fewest = found < fewest ? found : fewest;
    }
    course->cpu_ns = probe->cpu_ns;
    course->lost = fewest || run.stopped;
    course->calls = run.stopped;
    if (distance * MOST_NS_EACH >= leg_ns && leg_ns > course->leg_ns / SHORTEST_LEG) {
        course->leg = (uint64_t)distance;
        course->leg_ns = leg_ns;
    }
    free(words);
    library_free(library);
}

double pace_measure(const struct livepoint *snapshot, const struct pace_probe *probes,
                    size_t count) {
    struct image image = {0};
    struct error error;
    struct course *courses = must_allocate(snapshot->thread_count, sizeof *courses);
    bool known = count && livepoint_image(snapshot, &image, &error);
    execute_prepare();
    for (size_t index = 0; known && index < count; index++) {
        struct course *course = &courses[probes[index].thread];
        if (!course->lost) {
            follow(&image, &probes[index], course);
        }
        known = !course->lost || course->leg || course->calls;
    }
    double instructions = 0;
    double cpu_ns = 0;
    for (const struct course *course = courses; course < courses + snapshot->thread_count;
         course++) {
        known &= !course->cpu_ns || course->leg || course->calls;
        instructions += (double)course->leg;
        cpu_ns += (double)course->leg_ns;
    }
    free(courses);
    image_free(&image);
    return known && cpu_ns > 0 ? instructions / cpu_ns : 0;
}
