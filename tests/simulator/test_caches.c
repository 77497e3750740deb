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
                                       .dram_interval = 7,
                                       .dram_controllers = 1};
static struct machine machine;
static struct caches caches;
static struct counts counts;

static int begin(void **state) {
    (void)state;
    counts = (struct counts){0};
    machine = MACHINE;
    caches_init(&caches, &machine);
    return 0;
}

static int end(void **state) {
    (void)state;
    caches_free(&caches);
    return 0;
}

/* After a change to the machine. */
static void renew(void) {
    caches_free(&caches);
    caches_init(&caches, &machine);
}

static enum line_state state_of(unsigned core, uint64_t line) {
    return l1_state(&caches.l1d[core], line);
}

static uint64_t wait_for(unsigned core, uint64_t line, uint64_t cycle, bool stores) {
    return caches_fill_data(&caches, (struct cache_request){core, line, cycle, &counts, NULL, 0},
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

TEST(mappings_that_are_aligned_alike_do_not_meet_in_one_set) {
    enum { THREADS = 32, ARENA_LINES = (64 << 20) / 64 };
    machine.llc = machine_atom(1).llc;
    renew();
    for (unsigned turn = 0; turn < 2 * THREADS; turn++) {
        wait_for(turn, (uint64_t)(turn % THREADS) * ARENA_LINES, 1000 * turn, false);
    }
    assert_int_equal(counts.llc_misses, THREADS);
}

TEST(msi_has_no_exclusive_state_and_moesi_leaves_a_line_with_its_writer) {
    machine.protocol = PROTOCOL_MSI;
    wait_for(0, 4, 0, false);
    assert_int_equal(state_of(0, 4), LINE_SHARED);
    assert_false(caches_lost(&caches, 0, 4, true));
    assert_int_equal(wait_for(1, 4, 1000, false), LLC);
    assert_true(caches_lost(&caches, 0, 4, true));
    for (machine.protocol = PROTOCOL_MESI; machine.protocol <= PROTOCOL_MOESI; machine.protocol++) {
        renew();
        wait_for(0, 4, 0, true);
        assert_int_equal(wait_for(1, 4, 1000, false), LLC + REMOTE);
        assert_int_equal(wait_for(2, 4, 2000, false),
                         LLC + (machine.protocol == PROTOCOL_MOESI ? REMOTE : 0));
        wait_for(0, 6, 3000, false);
        wait_for(0, 10, 4000, false);
        assert_int_equal(wait_for(3, 4, 5000, false), LLC);
    }
}

TEST(a_directory_alone_turns_to_dram_unless_a_core_supplies_the_line) {
    machine.directory_only = true;
    assert_int_equal(wait_for(0, 4, 0, true), LLC + DRAM);
    assert_int_equal(wait_for(1, 4, 1000, false), LLC + REMOTE);
    assert_int_equal(wait_for(2, 4, 2000, false), LLC + DRAM);
    assert_int_equal(wait_for(2, 4, 3000, true), LLC + REMOTE);
}

TEST(an_l2_keeps_what_the_l1_puts_out_and_gives_it_up_to_others) {
    enum { L2 = 4 };
    machine.l2 = (struct geometry){8 * 64, 4, L2};
    renew();
    for (uint64_t line = 0; line < 6; line += 2) {
        assert_int_equal(wait_for(0, line, 1000 * line, true), LLC + DRAM);
    }
    assert_int_equal(state_of(0, 0), LINE_INVALID);
    assert_int_equal(wait_for(0, 0, 9000, false), L2);
    assert_int_equal(wait_for(1, 2, 10000, true), LLC + REMOTE);
    assert_true(caches_lost(&caches, 0, 2, false));
    assert_int_equal(wait_for(0, 2, 11000, false), LLC + REMOTE);
}

TEST(a_mesh_routes_along_rows_first_and_its_links_are_contended) {
    enum { HOP = 2, FLITS = 4, COLUMNS = 9 };
    static const struct fare fare = {RATIO_ONE, true, true, true, 0};
    machine.hop_latency = HOP;
    machine.link_bytes = 64 / FLITS;
    machine.cores_per_tile = 1;
    renew();
    const struct fabric *fabric = &caches.fabric;
    assert_int_equal(wait_for(2 * COLUMNS + 3, 0, 0, false),
                     5 * HOP + LLC + DRAM + 5 * HOP + FLITS - 1);
    assert_int_equal(fabric_send(fabric, fare, 0, COLUMNS + 1, true, 1000),
                     1000 + 2 * HOP + FLITS - 1);
    assert_int_equal(fabric_send(fabric, fare, 0, COLUMNS, false, 1000), 1000 + HOP);
    assert_int_equal(fabric_send(fabric, fare, 0, 1, false, 1000), 1000 + FLITS + HOP);
    /* One that is booked later, but comes earlier, does not wait. */
    assert_int_equal(fabric_send(fabric, fare, 0, 1, false, 990), 990 + HOP);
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
        cmocka_unit_test_setup_teardown(
            msi_has_no_exclusive_state_and_moesi_leaves_a_line_with_its_writer, begin, end),
        cmocka_unit_test_setup_teardown(
            a_directory_alone_turns_to_dram_unless_a_core_supplies_the_line, begin, end),
        cmocka_unit_test_setup_teardown(an_l2_keeps_what_the_l1_puts_out_and_gives_it_up_to_others,
                                        begin, end),
        cmocka_unit_test_setup_teardown(a_mesh_routes_along_rows_first_and_its_links_are_contended,
                                        begin, end),
        cmocka_unit_test_setup_teardown(mappings_that_are_aligned_alike_do_not_meet_in_one_set,
                                        begin, end),
        cmocka_unit_test(the_predictor_learns_a_rhythm_and_pairs_calls_with_returns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
