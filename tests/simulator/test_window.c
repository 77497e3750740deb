/* The out-of-order core's rules, on loops whose cycles can be worked out by hand. */
#include "tests/simulator/tracee.h"

enum { CODE = 0x10000, DATA = 0x1000000, DATA_SIZE = 1 << 24, ROUNDS = 2000 };
enum { WIDTH = 4, ROB = 64, MISSES = 8, HIT = 4, MULTIPLY = 3, ATOMIC = 20, LLC = 20, DRAM = 200 };

#define BYTES(...) (const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__})
#define IMUL_RAX 0x48, 0x0f, 0xaf, 0xc3  /* imul rax, rbx */
#define CHASE 0x48, 0x8b, 0x36           /* mov rsi, [rsi] */
#define LOAD 0x48, 0x8b, 0x06            /* mov rax, [rsi] */
#define STORE 0x48, 0x89, 0x06           /* mov [rsi], rax */
#define NEXT_LINE 0x48, 0x83, 0xc6, 0x40 /* add rsi, 64 */
#define NOP_5 0x90, 0x90, 0x90, 0x90, 0x90

static struct machine machine;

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

/* For each round of the body and a jump back. Each line points to the one `stride` bytes on. */
static double cycles_of(const uint8_t *body, size_t size, unsigned instructions, uint64_t stride) {
    struct image image;
    struct error error;
    struct outcome outcome;
    const uint8_t jump[] = {0xeb, (uint8_t)(-size - 2)};
    assert_true(image_init(&image, 1, &error));
    memory_set_rights(image.memory, CODE, MEMORY_PAGE, RIGHT_READ | RIGHT_EXECUTE);
    memory_set_rights(image.memory, DATA, DATA_SIZE, RIGHT_READ | RIGHT_WRITE);
    memory_write(image.memory, CODE, body, size);
    memory_write(image.memory, CODE + size, jump, sizeof jump);
    for (uint64_t line = 0; line < 2 * ROUNDS; line++) {
        memory_write(image.memory, DATA + line * stride, &(uint64_t){DATA + (line + 1) * stride},
                     8);
    }
    *image.threads = (struct cpu){.pc = CODE, .gprs[GPR_SI] = DATA};
    struct plan plan = {.machine = &machine,
                        .warm_up = 200 * (instructions + 1),
                        .length = ROUNDS * (instructions + 1)};
    assert_true(simulate(&image, &plan, &outcome, &error));
    assert_int_equal(outcome.ending, ENDING_LENGTH);
    assert_float_equal(counts_busy(&outcome.counts), outcome.cycles, 2 * (LLC + DRAM));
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
    assert_about(cycles_of(BYTES(0x48, 0x01, 0x06), 1, 0), 5 + 1);
    assert_about(cycles_of(BYTES(0xf0, 0x48, 0x01, 0x06), 1, 0), HIT + ATOMIC + 1);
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

TEST(a_stream_is_fetched_ahead_and_a_stride_is_not) {
    machine.l2 = (struct geometry){1 << 16, 8, 10};
    machine.prefetch = 32;
    assert_about(cycles_of(BYTES(CHASE), 1, 64), HIT + 10);
    assert_about(cycles_of(BYTES(CHASE), 1, 192), HIT + LLC + DRAM);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(independent_instructions_fill_the_width_up_to_a_taken_branch, begin),
        cmocka_unit_test_setup(a_chain_takes_its_latencies_and_clearing_a_register_ends_it, begin),
        cmocka_unit_test_setup(a_store_forwards_its_value_and_an_atomic_waits_for_all, begin),
        cmocka_unit_test_setup(misses_overlap_as_far_as_each_buffer_allows, begin),
        cmocka_unit_test_setup(a_stream_is_fetched_ahead_and_a_stride_is_not, begin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
