/* The rules of docs/timing.md, on a machine with round figures. */
#include "common/error.h"
#include "simulator/timing/caches.h"
#include "simulator/timing/predictor.h"
#include "tests/cli/unit.h"

enum { CORES = 70, LLC = 10, REMOTE = 30, DRAM = 100, L1_SETS = 2, LLC_SETS = 8 };

static const struct machine MACHINE = {.cores = CORES,
                                       .line_size = 64,
                                       .l1i = {L1_SETS * 2 * 64, 2, 0},
                                       .l1d = {L1_SETS * 2 * 64, 2, 0},
                                       .llc = {LLC_SETS * 2 * 64, 2, LLC},
                                       .banks = 2,
                                       .bank_interval = 3,
                                       .remote_latency = REMOTE,
                                       .dram_latency = DRAM,
                                       .dram_interval = 7};
static struct caches caches;
static struct counts counts;

static int begin(void **state) {
    (void)state;
    counts = (struct counts){0};
    caches_init(&caches, &MACHINE);
    return 0;
}

static int end(void **state) {
    (void)state;
    caches_free(&caches);
    return 0;
}

static enum line_state state_of(unsigned core, uint64_t line) {
    return l1_state(&caches.l1d[core], line);
}

static uint64_t wait_for(unsigned core, uint64_t line, uint64_t cycle, bool stores) {
    return caches_fill_data(&caches, (struct cache_request){core, line, cycle, &counts, NULL},
                            stores) -
           cycle;
}

TEST(a_line_passes_through_each_state) {
    assert_int_equal(wait_for(0, 4, 0, false), LLC + DRAM);
    assert_int_equal(state_of(0, 4), LINE_EXCLUSIVE);
    assert_int_equal(wait_for(69, 4, 1000, false), LLC + REMOTE);
    assert_int_equal(wait_for(2, 4, 2000, false), LLC);
    assert_int_equal(state_of(0, 4), LINE_SHARED);
    assert_int_equal(wait_for(2, 4, 3000, true), LLC + REMOTE);
    assert_int_equal(state_of(2, 4), LINE_MODIFIED);
    assert_int_equal(state_of(0, 4) | state_of(69, 4), LINE_INVALID);
    assert_true(counts.invalidations == 2 && counts.l1d_misses == 3 && counts.llc_misses == 1);
}

TEST(requests_queue_for_a_bank_for_dram_and_for_a_line) {
    assert_int_equal(wait_for(0, 0, 0, true), LLC + DRAM);
    assert_int_equal(wait_for(1, 1, 0, true), LLC + 7 + DRAM);
    assert_int_equal(wait_for(2, 0, 0, true), LLC + DRAM + REMOTE);
    assert_int_equal(wait_for(3, 0, 0, true), LLC + DRAM + 2 * REMOTE);
    assert_int_equal(counts.stalls[STALL_LLC], 4 * LLC + 3 + 6);
}

TEST(the_least_recently_used_goes_and_the_last_level_is_inclusive) {
    wait_for(0, 0, 0, false);
    wait_for(0, 2, 1000, false);
    l1_touch(&caches.l1d[0], 0);
    wait_for(0, 4, 2000, false);
    assert_true(state_of(0, 0) && !state_of(0, 2));
    assert_int_equal(wait_for(1, 2, 3000, true), LLC);
    wait_for(1, LLC_SETS, 4000, false);
    wait_for(1, 2 * LLC_SETS, 5000, false);
    assert_int_equal(state_of(0, 0), LINE_INVALID);
}

TEST(a_line_never_has_a_writer_and_another_holder) {
    uint64_t seed = 3;
    for (uint64_t cycle = 0; cycle < 20000; cycle++) {
        unsigned core = (unsigned)draw(&seed, 5) * 17;
        uint64_t line = draw(&seed, 20);
        bool stores = draw(&seed, 3) == 0;
        if (state_of(core, line) <= (stores ? LINE_SHARED : LINE_INVALID)) {
            assert_true(wait_for(core, line, cycle, stores) >= LLC);
        }
        unsigned holders = 0;
        unsigned writers = 0;
        for (unsigned other = 0; other < CORES; other++) {
            holders += state_of(other, line) != LINE_INVALID;
            writers += state_of(other, line) >= LINE_EXCLUSIVE;
        }
        assert_true(state_of(core, line) && (writers ? holders == 1 : !stores));
    }
}

TEST(the_predictor_learns_a_rhythm_and_pairs_calls_with_returns) {
    uint8_t counters[256] = {0};
    struct predictor predictor = {.counters = counters, .mask = sizeof counters - 1};
    for (int round = 0; round < 100; round++) {
        struct branch branch = {OP_BRANCH, 100, 102, 50, round % 3 ? 50 : 102};
        assert_true(predictor_resolve(&predictor, branch) == branch.actual || round < 30);
    }
    struct branch call = {OP_INDIRECT_CALL, 10, 12, 0, 500};
    assert_int_equal(predictor_resolve(&predictor, call), 0);
    assert_int_equal(predictor_resolve(&predictor, call), 500);
    predictor_resolve(&predictor, (struct branch){OP_CALL, 20, 25, 600, 600});
    assert_int_equal(predictor_resolve(&predictor, (struct branch){.kind = OP_RETURN}), 25);
    assert_int_equal(predictor_resolve(&predictor, (struct branch){.kind = OP_RETURN}), 12);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_line_passes_through_each_state, begin, end),
        cmocka_unit_test_setup_teardown(requests_queue_for_a_bank_for_dram_and_for_a_line, begin,
                                        end),
        cmocka_unit_test_setup_teardown(
            the_least_recently_used_goes_and_the_last_level_is_inclusive, begin, end),
        cmocka_unit_test_setup_teardown(a_line_never_has_a_writer_and_another_holder, begin, end),
        cmocka_unit_test(the_predictor_learns_a_rhythm_and_pairs_calls_with_returns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
