/* The out-of-order core's rules, on loops whose cycles can be worked out by hand. */
#include "tests/simulator/tracee.h"

enum { CODE = 0x10000, DATA = 0x1000000, DATA_SIZE = 1 << 26, ROUNDS = 2000 };
enum { WIDTH = 4, ROB = 64, MISSES = 8, HIT = 4, MULTIPLY = 3, ATOMIC = 20, LLC = 20, DRAM = 200 };

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})
#define IMUL_RAX 0x48, 0x0f, 0xaf, 0xc3  /* imul rax, rbx */
#define CHASE 0x48, 0x8b, 0x36           /* mov rsi, [rsi] */
#define LOAD 0x48, 0x8b, 0x06            /* mov rax, [rsi] */
#define STORE 0x48, 0x89, 0x06           /* mov [rsi], rax */
#define NEXT_LINE 0x48, 0x83, 0xc6, 0x40 /* add rsi, 64 */
#define INCREMENT 0x48, 0x01, 0x06       /* add [rsi], rax */
#define SHIFT(n) 0x48, 0xd1, 0xe0 + (n)  /* shl one of rax, rcx, rdx and rbx */
#define LEA 0x48, 0x8d, 0x43, 0x01       /* lea rax, [rbx + 1] */
#define NOP_5 0x90, 0x90, 0x90, 0x90, 0x90

static struct machine machine;
static struct counts counted; /* by the last run */

static int begin(void **state) {
    (void)state;
    machine = machine_atom(1);
    machine.rob = ROB;
    machine.width = WIDTH;
    machine.misses = MISSES;
    machine.atomic = ATOMIC;
    machine.l1d.latency = HIT - 1;
    machine.latencies[OP_MULTIPLY] = MULTIPLY;
    machine.llc.latency = LLC;
    machine.dram_latency = DRAM;
    machine.dram_interval = 1;
    return 0;
}

/* For each round of the body and a jump back. Each line points to the one `stride` bytes on.
 * Each core has a thread, whose rdi points to its own word of the first line. */
static double cycles_of(const uint8_t *body, size_t size, unsigned instructions, uint64_t stride) {
    struct image image;
    struct error error;
    struct outcome outcome;
    const uint8_t jump[] = {0xeb, (uint8_t)(-size - 2)};
    assert_true(image_init(&image, machine.cores, &error));
    memory_set_rights(image.memory, CODE, MEMORY_PAGE, RIGHT_READ | RIGHT_EXECUTE);
    memory_set_rights(image.memory, DATA, DATA_SIZE, RIGHT_READ | RIGHT_WRITE);
    memory_write(image.memory, CODE, body, size);
    memory_write(image.memory, CODE + size, jump, sizeof jump);
    for (uint64_t line = 0; line < 2 * ROUNDS; line++) {
        memory_write(image.memory, DATA + line * stride, &(uint64_t){DATA + (line + 1) * stride},
                     8);
    }
    for (unsigned core = 0; core < machine.cores; core++) {
        image.threads[core] = (struct cpu){
            .pc = CODE,
            .gprs = {[GPR_SI] = DATA, [GPR_DI] = DATA + 8 * core, [GPR_SP] = DATA + DATA_SIZE}};
        cpu_normalise(&image.threads[core]);
    }
    struct plan plan = {.machine = &machine,
                        .warm_up = 200 * (instructions + 1),
                        .length = ROUNDS * (instructions + 1)};
    assert_true(simulate(&image, &plan, &outcome, &error));
    assert_int_equal(outcome.ending, ENDING_LENGTH);
    assert_float_equal(counts_busy(&outcome.counts) / machine.cores, outcome.cycles,
                       2 * (LLC + DRAM));
    counted = outcome.counts;
    image_free(&image);
    return (double)counts_busy(&outcome.counts) / (double)outcome.counts.instructions *
           (instructions + 1);
}

static void assert_about(double cycles, double expected) {
    assert_float_equal(cycles, expected, 0.02 * expected);
}

TEST(independent_instructions_fill_the_width_up_to_a_taken_branch) {
    assert_about(cycles_of(BYTES(NOP_5, 0x90, 0x90), 7, 0), 8. / WIDTH);
    assert_about(cycles_of(BYTES(NOP_5, 0x90, 0x90, 0x90), 8, 0), 3);
}

TEST(a_chain_takes_its_latencies_and_clearing_a_register_ends_it) {
    assert_about(cycles_of(BYTES(IMUL_RAX, IMUL_RAX), 2, 0), 2 * MULTIPLY);
    assert_about(cycles_of(BYTES(0x31, 0xc0, IMUL_RAX, IMUL_RAX), 3, 0), 1);
    assert_about(cycles_of(BYTES(CHASE), 1, 0), HIT);
    /* add rax, [rsi]: the load does not wait for rax. */
    assert_about(cycles_of(BYTES(0x48, 0x03, 0x06), 1, 0), 1);
}

TEST(a_store_forwards_its_value_and_an_atomic_waits_for_all) {
    machine.forwarding = 5;
    assert_about(cycles_of(BYTES(INCREMENT), 1, 0), 5 + 1);
    assert_about(cycles_of(BYTES(0xf0, INCREMENT), 1, 0), HIT + ATOMIC + 1);
}

TEST(misses_overlap_as_far_as_each_buffer_allows) {
    assert_about(cycles_of(BYTES(CHASE), 1, 64), HIT + LLC + DRAM);
    assert_about(cycles_of(BYTES(LOAD, NEXT_LINE), 2, 0), (double)(LLC + DRAM) / MISSES);
    machine.load_queue = 2;
    assert_about(cycles_of(BYTES(LOAD, NEXT_LINE), 2, 0), (HIT + LLC + DRAM) / 2.);
    machine.store_queue = 4;
    assert_about(cycles_of(BYTES(STORE, NEXT_LINE), 2, 0), (LLC + DRAM) / 4.);
    machine.load_queue = ROB;
    machine.rob = 9;
    assert_about(cycles_of(BYTES(LOAD, NEXT_LINE), 2, 0), (HIT + LLC + DRAM) / 3.);
}

TEST(ops_that_wait_for_misses_fill_the_scheduler) {
#define TEST_RAX 0x48, 0x85, 0xc0
    assert_about(cycles_of(BYTES(LOAD, TEST_RAX, TEST_RAX, NEXT_LINE), 4, 0),
                 (double)(LLC + DRAM) / MISSES);
    machine.scheduler = 6;
    assert_about(cycles_of(BYTES(LOAD, TEST_RAX, TEST_RAX, NEXT_LINE), 4, 0),
                 (HIT + LLC + DRAM) / 3.);
}

TEST(a_stream_is_fetched_ahead_and_a_stride_is_not) {
    machine.l2 = (struct geometry){1 << 16, 8, 10};
    machine.prefetch = 32;
    assert_about(cycles_of(BYTES(CHASE), 1, 64), HIT + 10);
    assert_about(cycles_of(BYTES(CHASE), 1, 192), HIT + LLC + DRAM);
}

TEST(each_kind_of_port_limits_its_own_ops) {
    machine.width = 16;
    assert_about(cycles_of(BYTES(LEA, LEA, LEA, LEA, LEA), 5, 0), 1);
    machine.ports[PORT_ALU] = 2;
    assert_about(cycles_of(BYTES(LEA, LEA, LEA, LEA, LEA), 5, 0), 2.5);
    assert_about(cycles_of(BYTES(SHIFT(1), SHIFT(2), SHIFT(3), LEA), 4, 0), 2);
    machine.ports[PORT_SHIFT] = 1;
    assert_about(cycles_of(BYTES(SHIFT(1), SHIFT(2), SHIFT(3), LEA), 4, 0), 3);
    machine.ports[PORT_MULTIPLY] = 1; /* imul rax, rbx, 3 */
    assert_about(cycles_of(BYTES(0x48, 0x6b, 0xc3, 3, 0x48, 0x6b, 0xc3, 3), 2, 0), 2);
    machine.ports[PORT_VECTOR] = 1; /* paddd xmm0, xmm2; paddd xmm1, xmm2 */
    assert_about(cycles_of(BYTES(0x66, 0x0f, 0xfe, 0xc2, 0x66, 0x0f, 0xfe, 0xca), 2, 0), 2);
    machine.ports[PORT_LOAD] = machine.ports[PORT_STORE] = 2;
    assert_about(cycles_of(BYTES(LOAD, LOAD, LOAD), 3, 0), 1.5);
    assert_about(cycles_of(BYTES(STORE, STORE, STORE), 3, 0), 1.5);
}

TEST(a_unit_may_have_its_own_latency_and_the_divider_an_interval) {
#define QUOTIENT                                                                                   \
    0x0f, 0x28, 0xc1, 0xf2, 0x0f, 0x5e, 0xc2 /* movaps xmm0, xmm1; divsd xmm0, xmm2                \
                                              */
    machine.float_add = 2;
    machine.vector = 3;
    assert_about(cycles_of(BYTES(0xf2, 0x0f, 0x58, 0xc1), 1, 0), 2); /* addsd */
    assert_about(cycles_of(BYTES(0xf2, 0x0f, 0x59, 0xc1), 1, 0), machine.latencies[OP_FLOAT]);
    assert_about(cycles_of(BYTES(0x66, 0x0f, 0xfe, 0xc1), 1, 0), 3); /* paddd */
    machine.scaled_index = 2;
    assert_about(cycles_of(BYTES(0x48, 0x8b, 0x34, 0x5e), 1, 0),
                 HIT + 2); /* mov rsi, [rsi + 2 * rbx] */
    assert_about(cycles_of(BYTES(0x48, 0x8b, 0x34, 0x1e), 1, 0), HIT); /* mov rsi, [rsi + rbx] */
    machine.latencies[OP_DIVIDE] = 10;
    assert_about(cycles_of(BYTES(QUOTIENT), 2, 0), 1);
    machine.divide_interval = 5;
    assert_about(cycles_of(BYTES(QUOTIENT), 2, 0), 5);
    machine.root = 17;
    machine.root_interval = 10;
    assert_about(cycles_of(BYTES(0xf2, 0x0f, 0x51, 0xc0), 1, 0), 17); /* sqrtsd xmm0, xmm0 */
    assert_about(cycles_of(BYTES(QUOTIENT, 0x66, 0x0f, 0x51, 0xd9), 3, 0),
                 15); /* sqrtpd xmm3, xmm1 */
}

TEST(a_fused_branch_and_an_eliminated_move_are_free) {
#define COMPARE_AND_BRANCH 0x39, 0xc0, 0x75, 0x00         /* cmp eax, eax; jne */
#define THERE_AND_BACK 0x48, 0x89, 0xc1, 0x48, 0x89, 0xc8 /* mov rcx, rax; mov rax, rcx */
    assert_about(cycles_of(BYTES(COMPARE_AND_BRANCH, 0x90, 0x90), 4, 0), 2);
    assert_about(cycles_of(BYTES(IMUL_RAX, THERE_AND_BACK), 3, 0), MULTIPLY + 2);
    machine.fusion = machine.move_elimination = 1;
    assert_about(cycles_of(BYTES(COMPARE_AND_BRANCH, 0x90, 0x90), 4, 0), 1);
    assert_about(cycles_of(BYTES(0x39, 0xc0, 0x90, 0x75, 0x00, 0x90), 4, 0), 2);
    assert_about(cycles_of(BYTES(IMUL_RAX, THERE_AND_BACK), 3, 0), MULTIPLY);
}

TEST(a_conditional_or_partial_write_waits_for_the_old_value) {
    assert_about(cycles_of(BYTES(IMUL_RAX, 0x48, 0x0f, 0x44, 0xc1), 2, 0), MULTIPLY + 1);
    assert_about(cycles_of(BYTES(IMUL_RAX, 0x88, 0xc8), 2, 0), MULTIPLY + 1); /* mov al, cl */
    assert_about(cycles_of(BYTES(IMUL_RAX, 0x89, 0xc8), 2, 0), 1);            /* mov eax, ecx */
}

TEST(memory_is_renamed_only_through_the_same_registers) {
    machine.forwarding = 5;
    machine.memory_renaming = 1;
    assert_about(cycles_of(BYTES(INCREMENT), 1, 0), 1);
    assert_about(cycles_of(BYTES(IMUL_RAX, STORE, LOAD), 3, 0), MULTIPLY);
    assert_about(cycles_of(BYTES(IMUL_RAX, STORE, 0x48, 0x83, 0xc6, 0, LOAD), 4, 0),
                 MULTIPLY + 1 + 5); /* add rsi, 0 */
    assert_about(cycles_of(BYTES(IMUL_RAX, STORE, 0x48, 0x8b, 0x07), 3, 0), MULTIPLY + 1 + 5);
}

TEST(an_atomic_may_hold_up_only_accesses) {
#define WORK                                                                                       \
    IMUL_RAX, IMUL_RAX, IMUL_RAX, IMUL_RAX, 0xf0, 0x48, 0x01, 0x0e /* lock add [rsi], rcx */
    assert_true(cycles_of(BYTES(WORK), 5, 0) >= 4 * MULTIPLY + HIT + ATOMIC);
    machine.atomic_overlap = 1;
    assert_about(cycles_of(BYTES(WORK), 5, 0), HIT + ATOMIC + 1);
    /* mov rdx, [rsi + 8] waits for one, and the next for that. */
    assert_true(cycles_of(BYTES(WORK, 0x48, 0x8b, 0x56, 8), 6, 0) >= 2 * HIT + ATOMIC + 1);
}

TEST(calls_and_returns_keep_their_interval) {
#define CALL 0xe8, 2, 0, 0, 0, 0xeb, 1, 0xc3 /* call 1f; jmp 2f; 1: ret; 2: */
    assert_about(cycles_of(BYTES(CALL), 3, 0), 4);
    machine.call_interval = 5;
    assert_about(cycles_of(BYTES(CALL), 3, 0), 10);
}

TEST(a_long_history_foresees_the_end_of_a_loop_and_a_cycle_of_targets) {
#define FORTY 0xb1, 40, 0xfe, 0xc9, 0x75, 0xfc /* mov cl, 40; 1: dec cl; jnz 1b */
/* xor ebx, 2; lea eax, [rbx + 1f]; jmp rax; 1: jmp 2f; jmp 2f; 2: */
#define BY_TURNS 0x83, 0xf3, 2, 0x8d, 0x83, 11, 0, 1, 0, 0xff, 0xe0, 0xeb, 2, 0xeb, 0
    for (machine.history = 0; machine.history <= 64; machine.history += 32) {
        cycles_of(BYTES(FORTY), 81, 0);
        assert_float_equal(counted.mispredictions, machine.history > 40 ? 0 : ROUNDS, 20);
        cycles_of(BYTES(BY_TURNS), 4, 0);
        assert_float_equal(counted.mispredictions, machine.history ? 0 : ROUNDS, 40);
    }
}

TEST(a_page_beyond_the_tlb_takes_a_walk_unless_its_neighbour_just_did) {
    enum { SECOND = 7, WALK = 100, MISS = HIT + LLC + DRAM, PAGE = 4096 + 64 };
    machine.tlb = (struct tlb_shape){16, 64, SECOND, WALK, 0, 0};
    assert_about(cycles_of(BYTES(CHASE), 1, 0), HIT);
    assert_about(cycles_of(BYTES(CHASE), 1, PAGE), MISS + SECOND);
    assert_about(cycles_of(BYTES(CHASE), 1, 3 * PAGE), MISS + SECOND + WALK);
    machine.tlb.walk_interval = 60; /* add rsi, 8256 */
    assert_about(cycles_of(BYTES(LOAD, 0x48, 0x81, 0xc6, 0x40, 0x20, 0, 0), 2, 0), 60);
    /* Eight pages share a line of each table. */
    machine.tlb.walk_loads = 2;
    assert_about(cycles_of(BYTES(CHASE), 1, 2 * 4096 + 64),
                 MISS + SECOND + WALK + 2 * (LLC + DRAM) / 4.);
}

TEST(pages_within_the_second_level_take_only_its_latency) {
    /* mov rax, [rsi + rdx]; lea edx, [rdx + rax + 8256]; and edx, 0x3e7c0: 32 pages, all of zeroes
     */
#define CIRCLE                                                                                     \
    0x48, 0x8b, 0x44, 0x16, 8, 0x8d, 0x94, 0x02, 0x40, 0x20, 0, 0, 0x81, 0xe2, 0xc0, 0xe7, 3, 0
    machine.tlb = (struct tlb_shape){4, 256, 7, 100, 0, 0};
    assert_about(cycles_of(BYTES(CIRCLE), 3, 0), HIT + 2 + 7);
    machine.tlb.entries = 256;
    assert_about(cycles_of(BYTES(CIRCLE), 3, 0), HIT + 2);
}

TEST(a_core_draws_no_more_than_each_level_gives_it_even_by_prefetching) {
    machine.l2 = (struct geometry){1 << 16, 8, 10};
    machine.prefetch = 32;
    for (size_t level = 0; level < LEVELS; level++) {
        unsigned cycles = 16 << level;
        machine.bandwidths[level] = machine.megahertz * machine.line_size / cycles;
        assert_about(cycles_of(BYTES(LOAD, NEXT_LINE), 2, 0), cycles);
    }
}

TEST(a_contended_line_serves_each_core_for_its_tenure) {
    enum { REMOTE = 200, LOCKED = HIT + ATOMIC + 1 };
#define OWN_WORD 0x48, 0x01, 0x07 /* add [rdi], rax */
    machine.cores = 2;
    machine.remote_latency = REMOTE;
    machine.atomic_overlap = 1;
    machine.forwarding = 3;
    for (machine.tenure = 100; machine.tenure <= 150; machine.tenure += 50) {
        machine.atomic_tenure = machine.tenure;
        double share = machine.tenure / (2. * REMOTE);
        assert_float_equal(cycles_of(BYTES(OWN_WORD), 1, 0), 4 / share, 0.1 * 4 / share);
        /* Locked ops are dispatched ahead, and so may get some of the time between tenures. */
        assert_in_range(cycles_of(BYTES(0xf0, OWN_WORD), 1, 0), 2 * LOCKED, LOCKED / share + 1);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(independent_instructions_fill_the_width_up_to_a_taken_branch, begin),
        cmocka_unit_test_setup(a_chain_takes_its_latencies_and_clearing_a_register_ends_it, begin),
        cmocka_unit_test_setup(a_store_forwards_its_value_and_an_atomic_waits_for_all, begin),
        cmocka_unit_test_setup(misses_overlap_as_far_as_each_buffer_allows, begin),
        cmocka_unit_test_setup(ops_that_wait_for_misses_fill_the_scheduler, begin),
        cmocka_unit_test_setup(a_stream_is_fetched_ahead_and_a_stride_is_not, begin),
        cmocka_unit_test_setup(each_kind_of_port_limits_its_own_ops, begin),
        cmocka_unit_test_setup(a_unit_may_have_its_own_latency_and_the_divider_an_interval, begin),
        cmocka_unit_test_setup(a_fused_branch_and_an_eliminated_move_are_free, begin),
        cmocka_unit_test_setup(a_conditional_or_partial_write_waits_for_the_old_value, begin),
        cmocka_unit_test_setup(memory_is_renamed_only_through_the_same_registers, begin),
        cmocka_unit_test_setup(an_atomic_may_hold_up_only_accesses, begin),
        cmocka_unit_test_setup(calls_and_returns_keep_their_interval, begin),
        cmocka_unit_test_setup(a_long_history_foresees_the_end_of_a_loop_and_a_cycle_of_targets,
                               begin),
        cmocka_unit_test_setup(a_page_beyond_the_tlb_takes_a_walk_unless_its_neighbour_just_did,
                               begin),
        cmocka_unit_test_setup(pages_within_the_second_level_take_only_its_latency, begin),
        cmocka_unit_test_setup(a_core_draws_no_more_than_each_level_gives_it_even_by_prefetching,
                               begin),
        cmocka_unit_test_setup(a_contended_line_serves_each_core_for_its_tenure, begin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
