/* Debian's own binaries, stopped in the midst of their work. */
#include "tests/simulator/tracee.h"

enum { STEPS = 6000, LENGTH = 300000 };

/* Each would take some seconds. */
#define INPUT "/usr/lib/x86_64-linux-gnu/libLLVM-14.so.1"

static void assert_exact(const char *const *words) {
    struct tracee tracee = tracee_interrupt(words, 100);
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
    print_message("%s: %zu threads, %d instructions %s\n", words[0], tracee.count,
                  (int)results[0].outcome.counts.instructions, results[0].outcome.reason);
    for (size_t index = 0; index < COUNT_OF(ways); index++) {
        image_free(&results[index].image);
    }
    tracee_end(&tracee);
}

TEST(real_programs_are_exact) {
    assert_exact((const char *[]){"pigz", "-p4", "-c", INPUT, NULL});
    assert_exact((const char *[]){"zstd", "-T3", "-7", "-c", INPUT, NULL});
    assert_exact((const char *[]){"xz", "-T2", "-1", "-c", INPUT, NULL});
    assert_exact((const char *[]){"pbzip2", "-p4", "-c", INPUT, NULL});
    assert_exact((const char *[]){"sysbench", "mutex", "--threads=4", "--mutex-num=2",
                                  "--mutex-locks=9999999", "--mutex-loops=50", "run", NULL});
}

/* What is not compared may change memory, so the copy is then made anew. */
static void assert_in_step(struct tracee tracee) {
    size_t agreed = 0;
    for (int copies = 0; agreed < STEPS; copies++) {
        struct image image;
        struct error error;
        assert_true(copies < 200);
        tracee_capture(&tracee, &image);
        struct library *library = must_have(library_new(image.memory, &error));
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
    assert_in_step(tracee_interrupt(
        (const char *[]){"zstd", "--single-thread", "--no-asyncio", "-19", "-c", INPUT, NULL},
        100));
    assert_in_step(tracee_interrupt((const char *[]){"xz", "-T1", "-c", INPUT, NULL}, 100));
    assert_in_step(tracee_interrupt(
        (const char *[]){
            "awk", "BEGIN { for (;;) s = sprintf(\"%g %s\", sin(i++), substr(s, 1, 90)) }", NULL},
        20));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(real_programs_are_exact),
        cmocka_unit_test(stretches_of_real_programs_agree_with_the_processor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
