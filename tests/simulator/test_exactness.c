/* An optimistic run is a timing-directed one, however far ahead and on however many host threads.
 */
#include "tests/simulator/scenario.h"

#include <sys/syscall.h>

static const struct partition_settings DIRECTED = {.mode = MODE_TIMING_DIRECTED};
static struct tracee guest;

/* Either may be null. The machine's cores are those of the scenario. */
static const struct warping *warping;
static const struct machine *target;

static struct simulated run(struct scenario what, struct partition_settings settings) {
    struct simulated simulated = {.image = scenario_image(&guest, what)};
    struct machine machine = target ? *target : machine_atom(what.cores);
    struct plan plan = {.machine = &machine, .settings = settings, .length = what.length};
    struct error error;
    machine.cores = what.cores;
    assert_true(warping ? warping_simulate(warping, plan, &simulated, &error)
                        : simulate(&simulated.image, &plan, &simulated.outcome, &error));
    return simulated;
}

static uint64_t largest_answer(const struct simulated *simulated) {
    uint64_t largest = 0;
    assert_int_equal(simulated->outcome.ending, ENDING_IDLE);
    for (size_t index = 0; index < simulated->image.thread_count; index++) {
        uint64_t answer = simulated->image.threads[index].gprs[GPR_DI];
        largest = answer > largest ? answer : largest;
    }
    return largest;
}

/* Returns the reference, with the violations of those others that have no helper to vary them. */
static struct simulated assert_exact(struct scenario what) {
    static const struct partition_settings ways[] = {
        {.ahead = 0}, {.ahead = 1}, {.ahead = 100, .helpers = 1}, {.helpers = 3}};
    struct simulated reference = run(what, DIRECTED);
    for (size_t index = 0; index < COUNT_OF(ways); index++) {
        struct simulated optimistic = run(what, ways[index]);
        const char *difference = simulated_difference(&reference, &optimistic);
        if (difference) {
            fail_msg("pattern %d, %u threads, seed %d, way %zu: other %s (%s | %s)", what.pattern,
                     what.threads, (int)what.seed, index, difference, reference.outcome.reason,
                     optimistic.outcome.reason);
        }
        reference.outcome.violations += ways[index].helpers ? 0 : optimistic.outcome.violations;
        image_free(&optimistic.image);
    }
    return reference;
}

TEST(a_store_that_is_executed_late_but_happens_early_is_seen) {
    struct scenario what = {PATTERN_FIGURE, 2, 2, 0, UINT64_MAX};
    struct simulated reference = assert_exact(what);
    assert_int_equal(largest_answer(&reference), 200);
    struct simulated optimistic = run(what, (struct partition_settings){0});
    assert_int_equal(optimistic.outcome.violations, 1);
    struct simulated first = run(what, (struct partition_settings){.mode = MODE_FUNCTIONAL_FIRST});
    assert_int_equal(largest_answer(&first), 100);
    image_free(&first.image);
    image_free(&optimistic.image);
    image_free(&reference.image);
}

TEST(communication_patterns_are_exact_and_correct) {
    static const unsigned counts[] = {2, 6, 32, 256};
    for (enum pattern pattern = PATTERN_ATOMIC; pattern <= PATTERN_FIFO; pattern++) {
        for (size_t index = 0; index < COUNT_OF(counts); index++) {
            unsigned count = counts[index];
            struct simulated reference = assert_exact(
                (struct scenario){pattern, count, count, 7, count < 256 ? UINT64_MAX : 100000});
            assert_true(reference.outcome.violations > 0);
            assert_true(count == 256 ||
                        largest_answer(&reference) == (uint64_t)count * GUEST_ROUNDS);
            image_free(&reference.image);
        }
    }
}

TEST(threads_may_outnumber_cores) {
    struct simulated reference =
        assert_exact((struct scenario){PATTERN_CRITICAL, 9, 3, 1, UINT64_MAX});
    assert_int_equal(largest_answer(&reference), 9 * GUEST_ROUNDS);
    image_free(&reference.image);
}

TEST(racy_programs_are_exact_and_functional_first_is_not) {
    for (uint64_t seed = 0; seed < 24; seed++) {
        unsigned count = 2 + (unsigned)(seed * seed % 23);
        struct scenario what = {PATTERN_RACE, count, count, seed, 20000 + seed};
        struct simulated reference = assert_exact(what);
        struct simulated first =
            run(what, (struct partition_settings){.mode = MODE_FUNCTIONAL_FIRST});
        assert_int_equal(reference.outcome.ending, ENDING_LENGTH);
        assert_true(reference.outcome.violations > 10);
        assert_non_null(simulated_difference(&reference, &first));
        image_free(&first.image);
        image_free(&reference.image);
    }
}

TEST(any_warps_keep_a_run_exact_and_its_answer_right) {
    uint64_t dice = 5;
    uint64_t violations = 0;
    for (uint64_t seed = 0; seed < 25; seed++) {
        struct warping drawn = warping_draw(&dice);
        warping = &drawn;
        enum pattern pattern = (enum pattern)(PATTERN_ATOMIC + seed % 5);
        unsigned count = 2 + 2 * (unsigned)draw(&dice, 4);
        struct simulated reference = assert_exact((struct scenario){
            pattern, count, count, seed, pattern == PATTERN_RACE ? 10000 : UINT64_MAX});
        warping = NULL;
        assert_true(pattern == PATTERN_RACE ||
                    largest_answer(&reference) == (uint64_t)count * GUEST_ROUNDS);
        violations += reference.outcome.violations;
        image_free(&reference.image);
    }
    assert_true(violations > 100);
}

/* Each is left out now and then. */
static void draw_details(struct machine *machine, uint64_t *dice) {
    unsigned *few[] = {&machine->float_add, &machine->vector, &machine->call_interval,
                       &machine->divide_interval};
    unsigned *features[] = {&machine->fusion, &machine->move_elimination, &machine->memory_renaming,
                            &machine->atomic_overlap};
    for (size_t index = 0; index < COUNT_OF(few); index++) {
        *few[index] = (unsigned)draw(dice, 4);
        *features[index] = (unsigned)draw(dice, 2);
    }
    for (size_t kind = 0; kind < PORTS; kind++) {
        machine->ports[kind] = (unsigned)draw(dice, 3);
    }
    for (size_t level = 0; level < LEVELS; level++) {
        machine->bandwidths[level] = 5000 * (unsigned)draw(dice, 3);
    }
    machine->history = 20 * (unsigned)draw(dice, 3);
    machine->tenure = 30 * (unsigned)draw(dice, 4);
    machine->atomic_tenure = 30 * (unsigned)draw(dice, 4);
    machine->scaled_index = (unsigned)draw(dice, 2);
    machine->scheduler = (unsigned)draw(dice, 8);
    machine->tlb = (struct tlb_shape){4, 4 * (unsigned)draw(dice, 2), 5, 30, 10, 2};
}

/* Small caches, so that lines are put out at every level. */
static struct machine draw_machine(uint64_t *dice) {
    struct machine machine = machine_atom(1);
    unsigned *sizes[] = {&machine.width, &machine.load_queue, &machine.store_queue, &machine.misses,
                         &machine.cores_per_tile};
    for (size_t index = 0; index < COUNT_OF(sizes); index++) {
        *sizes[index] = 1 + (unsigned)draw(dice, 8);
    }
    machine.rob = draw(dice, 4) ? 1 + (unsigned)draw(dice, 200) : 0;
    machine.l1i.size = machine.l1d.size = 512;
    machine.l2.size = draw(dice, 3) ? 1024 : 0;
    machine.prefetch = machine.l2.size ? (unsigned)draw(dice, 20) : 0;
    machine.llc.size = 2048 << draw(dice, 4);
    machine.protocol = (unsigned)draw(dice, 3);
    machine.directory_only = draw(dice, 4) == 0;
    machine.hop_latency = (unsigned)draw(dice, 3);
    machine.dram_controllers = 1U << draw(dice, 3);
    if (draw(dice, 3)) {
        draw_details(&machine, dice);
    }
    return machine;
}

TEST(any_machine_keeps_a_run_exact_and_its_answer_right) {
    uint64_t dice = 3;
    uint64_t violations = 0;
    for (uint64_t seed = 0; seed < 40; seed++) {
        struct machine machine = draw_machine(&dice);
        struct warping drawn = warping_draw(&dice);
        target = &machine;
        warping = draw(&dice, 2) ? &drawn : NULL;
        enum pattern pattern = (enum pattern)(PATTERN_ATOMIC + seed % 5);
        unsigned count = 2 + 2 * (unsigned)draw(&dice, 4);
        struct simulated reference = assert_exact((struct scenario){
            pattern, count, count, seed, pattern == PATTERN_RACE ? 6000 : UINT64_MAX});
        target = NULL;
        warping = NULL;
        assert_true(pattern == PATTERN_RACE ||
                    largest_answer(&reference) == (uint64_t)count * GUEST_ROUNDS);
        violations += reference.outcome.violations;
        image_free(&reference.image);
    }
    assert_true(violations > 100);
}

TEST(a_thousand_cores_on_a_mesh_are_exact) {
    struct machine machine = machine_partejas(MACHINE_MOST_CORES);
    struct scenario what = {PATTERN_ATOMIC, MACHINE_MOST_CORES, MACHINE_MOST_CORES, 1, 60000};
    target = &machine;
    struct simulated reference = run(what, DIRECTED);
    struct simulated optimistic = run(what, (struct partition_settings){.ahead = 50});
    target = NULL;
    assert_null(simulated_difference(&reference, &optimistic));
    assert_true(optimistic.outcome.violations > 100);
    image_free(&reference.image);
    image_free(&optimistic.image);
}

TEST(clocks_timeouts_and_mappings_are_modelled) {
    struct simulated reference =
        assert_exact((struct scenario){PATTERN_KERNEL, 3, 2, 5, UINT64_MAX});
    for (size_t thread = 0; thread < 3; thread++) {
        assert_int_equal(reference.image.threads[thread].gprs[GPR_DI], 9);
    }
    image_free(&reference.image);
}

TEST(false_sharing_costs_coherence_and_no_violation) {
    struct simulated shared =
        assert_exact((struct scenario){PATTERN_FALSE_SHARING, 4, 4, 0, UINT64_MAX});
    struct simulated padded = assert_exact((struct scenario){PATTERN_PADDED, 4, 4, 0, UINT64_MAX});
    assert_true(shared.outcome.cycles > 5 * padded.outcome.cycles);
    assert_true(shared.outcome.counts.invalidations > 1000);
    assert_int_equal(padded.outcome.counts.invalidations + shared.outcome.violations, 0);
    image_free(&shared.image);
    image_free(&padded.image);
}

TEST(every_cycle_of_one_core_is_accounted_for) {
    struct simulated alone = run((struct scenario){PATTERN_ATOMIC, 1, 1, 3, UINT64_MAX}, DIRECTED);
    uint64_t cycles = alone.outcome.counts.instructions;
    for (size_t stall = 0; stall < STALLS; stall++) {
        cycles += alone.outcome.counts.stalls[stall];
    }
    assert_int_equal(cycles, alone.outcome.cycles + machine_atom(1).latencies[OP_SYSTEM]);
    image_free(&alone.image);
}

TEST(a_fault_ends_the_run_with_its_reason) {
    static const char *const reasons[] = {[GUEST_DIVIDES] = "raises an exception",
                                          [GUEST_READS] =
                                              "touches 0x123456789000, which is missing",
                                          [GUEST_WRITES_CODE] = "which is protected",
                                          [GUEST_JUMPS] = "no instruction in read-only code",
                                          [GUEST_HALTS] = "hlt at"};
    for (uint64_t fault = 0; fault <= GUEST_OPENS; fault++) {
        struct simulated reference =
            assert_exact((struct scenario){PATTERN_FAULT, 2, 2, fault, UINT64_MAX});
        if (fault == GUEST_OPENS) {
            assert_int_equal(reference.outcome.unmodelled[SYS_open], 2);
        } else {
            assert_contains(reference.outcome.reason, reasons[fault]);
        }
        image_free(&reference.image);
    }
}

/* Were one to reach our own memory or the system, the sanitizers or the kernel would end the test.
 */
TEST(random_code_and_registers_harm_nothing) {
    enum { CODE = 0x10000 };
    uint64_t seed = 9;
    for (int round = 0; round < 150; round++) {
        struct simulated results[2];
        for (size_t mode = 0; mode < COUNT_OF(results); mode++) {
            uint64_t dice = seed;
            struct image image;
            struct error error;
            uint8_t bytes[MEMORY_PAGE];
            assert_true(image_init(&image, 2, &error));
            for (size_t at = 0; at < sizeof bytes; at++) {
                bytes[at] = (uint8_t)draw(&dice, 256);
            }
            memory_set_rights(image.memory, 0, 2 * CODE, RIGHT_READ | RIGHT_WRITE);
            memory_set_rights(image.memory, CODE, MEMORY_PAGE, RIGHT_READ | RIGHT_EXECUTE);
            memory_write(image.memory, CODE, bytes, sizeof bytes);
            for (struct cpu *cpu = image.threads; cpu < image.threads + 2; cpu++) {
                memcpy(cpu, bytes, sizeof *cpu);
                cpu->pc = CODE + draw(&dice, MEMORY_PAGE);
                for (size_t index = 0; index < GPRS; index++) {
                    cpu->gprs[index] = draw(&dice, 8) ? draw(&dice, MEMORY_PAGE) : (uintptr_t)&seed;
                }
            }
            results[mode] = simulated_from(
                image, 2, (struct partition_settings){.mode = (enum mode)mode}, 1000);
        }
        assert_null(simulated_difference(&results[0], &results[1]));
        assert_int_equal(seed++, 9 + round);
        image_free(&results[0].image);
        image_free(&results[1].image);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_store_that_is_executed_late_but_happens_early_is_seen),
        cmocka_unit_test(communication_patterns_are_exact_and_correct),
        cmocka_unit_test(threads_may_outnumber_cores),
        cmocka_unit_test(racy_programs_are_exact_and_functional_first_is_not),
        cmocka_unit_test(any_warps_keep_a_run_exact_and_its_answer_right),
        cmocka_unit_test(any_machine_keeps_a_run_exact_and_its_answer_right),
        cmocka_unit_test(a_thousand_cores_on_a_mesh_are_exact),
        cmocka_unit_test(clocks_timeouts_and_mappings_are_modelled),
        cmocka_unit_test(false_sharing_costs_coherence_and_no_violation),
        cmocka_unit_test(every_cycle_of_one_core_is_accounted_for),
        cmocka_unit_test(a_fault_ends_the_run_with_its_reason),
        cmocka_unit_test(random_code_and_registers_harm_nothing),
    };
    guest = tracee_start((const char *[]){GUEST, NULL});
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    tracee_end(&guest);
    return failures;
}
