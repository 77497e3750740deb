/* Debian's own binaries, stopped in the midst of their work. */
#include "tests/simulator/scenario.h"

#include <stdlib.h>
#include <unistd.h>

enum { STEPS = 6000, LENGTH = 300000 };

/* Returns how many instructions were compared; a system call may cut that short. */
static uint64_t assert_exact(const char *const *words) {
    struct tracee tracee = scenario_at_work(words);
    struct simulated results[3];
    const struct partition_settings ways[] = {{.mode = MODE_TIMING_DIRECTED}, {0}, {.helpers = 1}};
    for (size_t index = 0; index < COUNT_OF(ways); index++) {
        struct image image;
        tracee_capture(&tracee, &image);
        results[index] = simulated_from(image, 8, ways[index], LENGTH);
        const char *difference = simulated_difference(&results[0], &results[index]);
        if (difference) {
            fail_msg("%s: other %s in way %zu", words[0], difference, index);
        }
    }
    for (size_t index = 0; index < COUNT_OF(ways); index++) {
        image_free(&results[index].image);
    }
    tracee_end(&tracee);
    return results[0].outcome.counts.instructions;
}

TEST(real_programs_are_exact) {
    uint64_t total = 0;
    total += assert_exact((const char *[]){"pigz", "-p4", "-c", NULL});
    total += assert_exact((const char *[]){"zstd", "-T3", "-7", "-c", NULL});
    total += assert_exact((const char *[]){"xz", "-T2", "-1", "-c", NULL});
    total += assert_exact((const char *[]){"pbzip2", "-p4", "-c", NULL});
    total +=
        assert_exact((const char *[]){"sysbench", "mutex", "--threads=4", "--mutex-num=2",
                                      "--mutex-locks=9999999", "--mutex-loops=50", "run", NULL});
    assert_true(total >= LENGTH);
}

/* What is not compared may change memory, so the copy is then made anew. */
static void assert_in_step(struct tracee tracee) {
    size_t agreed = 0;
    for (int copies = 0; agreed < STEPS; copies++) {
        struct image image;
        struct error error;
        assert_true(copies < 200);
        tracee_capture(&tracee, &image);
        struct library *library =
            must_have(library_new((struct subject){.memory = image.memory}, &error));
        struct cpu cpu = image.threads[0];
        while (agreed < STEPS && tracee_compare_step(&tracee, library, &cpu) == AGREED) {
            agreed++;
        }
        tracee_skip(&tracee);
        library_free(library);
        image_free(&image);
    }
    tracee_end(&tracee);
}

TEST(stretches_of_real_programs_agree_with_the_processor) {
    assert_in_step(scenario_at_work(
        (const char *[]){"zstd", "--single-thread", "--no-asyncio", "-19", "-c", NULL}));
    assert_in_step(scenario_at_work((const char *[]){"xz", "-T1", "-c", NULL}));
    assert_in_step(scenario_at_work((const char *[]){
        "awk", "BEGIN { for (;;) s = sprintf(\"%g %s\", sin(i++), substr(s, 1, 90)) }", NULL}));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(real_programs_are_exact),
        cmocka_unit_test(stretches_of_real_programs_agree_with_the_processor),
    };
    return cmocka_run_group_tests(tests, scenario_write_input, NULL);
}
