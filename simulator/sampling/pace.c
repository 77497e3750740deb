#include "simulator/sampling/pace.h"

#include <stdlib.h>
#include <string.h>

/* No processor is that fast, and none so slow unless it is waiting. */
enum { MOST_A_NS = 32, MOST_NS_EACH = 500, WINDOW_WORDS = 1 << 13 };

static bool has_arrived(const struct memory *memory, struct cpu *cpu,
                        const struct pace_probe *probe) {
    if (cpu->pc != probe->cpu.pc || memcmp(cpu->gprs, probe->cpu.gprs, sizeof cpu->gprs) != 0) {
        return false;
    }
    const uint8_t *stack = memory->guess + memory_offset(memory, cpu->gprs[GPR_SP] - PACE_RED_ZONE);
    return memcmp(stack, probe->stack, sizeof probe->stack) == 0;
}

static uint64_t count_ops(const struct library *library, const uint64_t *at, const uint64_t *end) {
    uint64_t count = 0;
    for (; at < end; at += library_block_words(library, at)) {
        count += header_at(at).executed;
    }
    return count;
}

/* Zero if it does not get there. */
static uint64_t distance_to(const struct image *image, const struct pace_probe *probe,
                            bool *calls) {
    struct error error;
    struct library *library =
        library_new((struct subject){.memory = image->memory, .stop = &probe->cpu}, &error);
    uint64_t *words = must_allocate(WINDOW_WORDS + BLOCK_MOST_WORDS, sizeof *words);
    struct execution_run run = {.library = library,
                                .cpu = &image->threads[probe->thread],
                                .limit = words,
                                .end = words + WINDOW_WORDS};
    uint64_t count = 0;
    bool arrived = false;
    while (library && !arrived && !run.stopped && count < MOST_A_NS * (uint64_t)probe->cpu_ns) {
        run.at = words;
        execute(&run);
        count += count_ops(library, words, run.at);
        arrived = has_arrived(image->memory, run.cpu, probe);
    }
    *calls = run.stopped;
    free(words);
    library_free(library);
    return arrived && count * MOST_NS_EACH >= (uint64_t)probe->cpu_ns ? count : 0;
}

double pace_measure(const struct livepoint *snapshot, const struct pace_probe *probes,
                    size_t count) {
    struct image image = {0};
    struct error error;
    bool known = count && livepoint_image(snapshot, &image, &error);
    double instructions = 0;
    double cpu_ns = 0;
    execute_prepare();
    for (size_t index = 0; known && index < count; index++) {
        bool calls;
        uint64_t distance = distance_to(&image, &probes[index], &calls);
        known = distance || calls;
        instructions += (double)distance;
        cpu_ns += distance ? (double)probes[index].cpu_ns : 0;
    }
    image_free(&image);
    return known && cpu_ns > 0 ? instructions / cpu_ns : 0;
}
