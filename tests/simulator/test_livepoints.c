/* Warming, pace and the stored form, on programs of a few instructions. */
#include "simulator/sampling/pace.h"
#include "simulator/sampling/warming.h"
#include "tests/simulator/tracee.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zstd.h>

enum {
    CODE = 0x10000,
    DATA = 0x100000,
    DATA_SIZE = 32 << 20,
    LABEL_SIZE = 12,
    MOST_FILE = 64 << 20
};

/* 1: add %rsi, (%rdi,%rax); add %rdx, %rax; and %rcx, %rax; inc %rsi; jmp 1b */
#define SWEEP "\x48\x01\x34\x07\x48\x01\xd0\x48\x21\xc8\x48\xff\xc6\xeb\xf1"

static char folder[] = "/tmp/livepoints-XXXXXX";
static char path[64];
static struct error error;

static struct livepoint snapshot_of(const char *code, size_t size, uint64_t swept) {
    int file = memfd_create("pages", 0);
    assert_true(ftruncate(file, MEMORY_PAGE + DATA_SIZE) == 0 &&
                write(file, code, size) == (ssize_t)size);
    struct livepoint point = {.threads = cpu_new_array(1),
                              .thread_count = 1,
                              .executable = strdup("program"),
                              .maps = strdup(""),
                              .warmth.footprint = DATA_SIZE,
                              .own_file = file + 1};
    *APPEND(point.extents, point.extent_count) =
        (struct extent){CODE, MEMORY_PAGE, 0, file, RIGHT_READ | RIGHT_EXECUTE};
    *APPEND(point.extents, point.extent_count) =
        (struct extent){DATA, DATA_SIZE, MEMORY_PAGE, file, RIGHT_READ | RIGHT_WRITE};
    *point.threads = (struct cpu){
        .pc = CODE,
        .gprs = {
            [GPR_DI] = DATA, [GPR_DX] = 64, [GPR_CX] = swept - 1, [GPR_SP] = DATA + DATA_SIZE / 2}};
    cpu_normalise(point.threads);
    cpu_write_vector(point.threads, 3, (uint8_t[CPU_VECTOR_SIZE]){1, [20] = 2});
    cpu_normalise(point.threads);
    return point;
}

static struct livepoint warmed(uint64_t swept, uint64_t most, uint64_t length) {
    struct livepoint snapshot = snapshot_of(SWEEP, sizeof SWEEP, swept);
    struct warming_report report;
    struct livepoint point;
    unlink(path);
    assert_int_equal(
        warming_write(&snapshot,
                      (struct warming){.most = most, .length = length, .cache_size = 4 << 20}, path,
                      &report, &error),
        WARMING_DONE);
    assert_true(livepoint_read(&point, path, &error));
    assert_int_equal(5 * point.threads->gprs[GPR_SI], report.instructions);
    assert_memory_equal(point.threads->xstate, snapshot.threads->xstate, CPU_XSTATE_SIZE);
    livepoint_free(&snapshot);
    return point;
}

static struct outcome simulate_point(const struct livepoint *point, uint64_t length,
                                     unsigned llc_size) {
    struct machine machine = machine_atom(1);
    struct image image;
    struct outcome outcome = {0};
    machine.llc.size = llc_size;
    if (livepoint_image(point, &image, &error)) {
        assert_true(simulate(
            &image, &(struct plan){.machine = &machine, .length = length, .warmth = point->warmth},
            &outcome, &error));
    }
    image_free(&image);
    return outcome;
}

TEST(one_live_point_is_warm_for_a_cache_of_any_size) {
    struct livepoint point = warmed(1 << 20, 1000000, 10000);
    struct counts large = simulate_point(&point, 10000, 4 << 20).counts;
    struct counts small = simulate_point(&point, 10000, 1 << 18).counts;
    assert_int_equal(large.llc_misses, 0);
    assert_true(large.l1d_misses >= 2000);
    assert_int_equal(small.cold_misses, 0);
    assert_true(small.llc_misses >= 1500);
    livepoint_free(&point);
}

TEST(what_warming_did_not_reach_is_counted_or_missing) {
    struct livepoint point = warmed(DATA_SIZE, 10000, 10000);
    struct outcome near = simulate_point(&point, 10000, 4 << 20);
    assert_int_equal(near.ending, ENDING_LENGTH);
    assert_true(near.counts.cold_misses >= 2000);
    assert_contains(simulate_point(&point, 100000, 4 << 20).reason, "which is missing");
    livepoint_free(&point);
}

TEST(pace_is_the_distance_to_the_second_stop) {
    enum { ROUNDS = 7000 };
    struct livepoint snapshot = snapshot_of(SWEEP, sizeof SWEEP, 4096);
    struct pace_probe probe = {.cpu = *snapshot.threads, .cpu_ns = 1000 * 10};
    probe.cpu.pc = CODE + 4;
    probe.cpu.gprs[GPR_SI] = ROUNDS;
    probe.cpu.gprs[GPR_AX] = ROUNDS * 64 % 4096;
    assert_float_equal(pace_measure(&snapshot, &probe, 1), (5 * ROUNDS + 1) / 1e4, 1e-6);
    probe.stack[200] = 1;
    assert_float_equal(pace_measure(&snapshot, &probe, 1), 0, 0);
    livepoint_free(&snapshot);
}

static struct pace_probe stop_after(const struct livepoint *snapshot, uint64_t rounds,
                                    int64_t cpu_ns) {
    struct pace_probe probe = {.cpu = *snapshot->threads, .cpu_ns = cpu_ns};
    probe.cpu.gprs[GPR_SI] = rounds;
    probe.cpu.gprs[GPR_AX] = rounds * 64 % 4096;
    return probe;
}

TEST(pace_is_that_of_the_last_leg_which_can_be_followed) {
    struct livepoint snapshot = snapshot_of(SWEEP, sizeof SWEEP, 4096);
    struct pace_probe probes[] = {stop_after(&snapshot, 0, 10000),
                                  stop_after(&snapshot, 2000, 20000),
                                  stop_after(&snapshot, 8000, 30000)};
    assert_float_equal(pace_measure(&snapshot, probes, 1), 0, 0);
    assert_float_equal(pace_measure(&snapshot, probes, 3), 3, 1e-6);
    probes[2].stack[200] = 1;
    assert_float_equal(pace_measure(&snapshot, probes, 3), 1, 1e-6);
    livepoint_free(&snapshot);
}

TEST(pace_tells_rounds_apart_by_a_count_far_up_the_stack) {
    enum { FAR = 1024 + PACE_RED_ZONE - PACE_STACK_SIZE };
    static const char code[] =
        "\xfe\x84\x24\x00\x04\x00\x00\xeb\xf7"; /* 1: incb 1024(%rsp); jmp 1b */
    struct livepoint snapshot = snapshot_of(code, sizeof code, 4096);
    struct pace_probe probe = stop_after(&snapshot, 0, 100);
    probe.outer_size = PACE_OUTER_SIZE;
    probe.outer[FAR] = 200;
    assert_float_equal(pace_measure(&snapshot, &probe, 1), 4, 1e-6);
    probe.outer[FAR + 8] = 1; /* as another thread might */
    assert_float_equal(pace_measure(&snapshot, &probe, 1), 4, 1e-6);
    livepoint_free(&snapshot);
}

static uint64_t spun_in(const char *code, size_t size) {
    struct livepoint snapshot = snapshot_of(code, size, 4096);
    struct counts counts = simulate_point(&snapshot, 1000, 1 << 20).counts;
    livepoint_free(&snapshot);
    return (uint64_t)(100 * (double)counts.spun / (double)counts.instructions + 0.1);
}

#define SPUN(code) spun_in(code, sizeof(code))

TEST(only_loops_that_wait_count_as_spinning) {
    assert_int_equal(SPUN("\x8b\x07\x85\xc0\x74\xfa"), 100);             /* until a flag is set */
    assert_int_equal(SPUN("\xf3\x90\xff\xc6\x83\x3f\x00\x74\xf7"), 100); /* counting pauses */
    assert_int_equal(SPUN("\x31\xc0\x87\x07\x85\xc0\x74\xf8"), 100);     /* exchanging */
    assert_int_equal(SPUN("\x03\x07\xff\xc6\x75\xfa"), 0);               /* summing one word */
    assert_int_equal(SPUN("\x8b\x04\x07\x85\xc0\x74\xf9"), 0);           /* following links */
    assert_int_equal(SPUN("\xf3\x90\xff\x07\x75\xfa"), 0);               /* storing */
}

/* As the loader does around lazy binding, in both forms. */
TEST(xrstor_gives_back_what_xsave_took) {
    /* mov $0xee, %eax; xor %edx, %edx; xsave(c) (%rdi); vzeroall; xrstor (%rdi); syscall */
    static const char codes[][20] = {
        "\xb8\xee\0\0\0\x31\xd2\x0f\xae\x27\xc5\xfc\x77\x0f\xae\x2f\x0f\x05",
        "\xb8\xee\0\0\0\x31\xd2\x0f\xc7\x27\xc5\xfc\x77\x0f\xae\x2f\x0f\x05"};
    for (size_t form = 0; form < COUNT_OF(codes); form++) {
        struct livepoint snapshot = snapshot_of(codes[form], sizeof *codes, 4096);
        struct image image;
        assert_true(livepoint_image(&snapshot, &image, &error));
        struct simulated simulated = simulated_from(image, 1, (struct partition_settings){0}, 1000);
        assert_int_equal(simulated.outcome.counts.instructions, 6);
        assert_memory_equal(simulated.image.threads->xstate, snapshot.threads->xstate,
                            CPU_XSTATE_SIZE);
        image_free(&simulated.image);
        livepoint_free(&snapshot);
    }
}

static void write_file(const uint8_t *bytes, size_t size) {
    FILE *file = must_have(fopen(path, "w"));
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
}

static bool reads_and_runs(void) {
    struct livepoint point;
    bool read = livepoint_read(&point, path, &error);
    if (read) {
        simulate_point(&point, 1000, 1 << 18);
    }
    livepoint_free(&point);
    return read;
}

/* A checksum stops accidents. With a right one over wrong contents, the sanitizers are the judge.
 */
TEST(a_damaged_file_is_refused_or_harmless) {
    struct livepoint point = warmed(4096, 100, 100);
    uint8_t *stored = must_allocate(MOST_FILE, 1);
    uint8_t *plain = must_allocate(MOST_FILE, 1);
    FILE *file = must_have(fopen(path, "r"));
    size_t size = fread(stored, 1, MOST_FILE, file);
    size_t plain_size = ZSTD_decompress(plain, MOST_FILE, stored + LABEL_SIZE, size - LABEL_SIZE);
    uint64_t seed = 1;
    size_t accepted = 0;
    fclose(file);
    for (int round = 0; round < 100; round++) {
        size_t at = draw(&seed, size);
        write_file(stored, at);
        assert_false(reads_and_runs());
        assert_int_equal(error.status, STATUS_USAGE);
        assert_contains(error.text, path);
    }
    stored[size / 2] ^= 1;
    write_file(stored, size);
    assert_false(reads_and_runs());
    for (int round = 0; round < 300; round++) {
        size_t at = draw(&seed, 2) ? draw(&seed, 256) : 2900 + draw(&seed, 256);
        uint8_t before = plain[at];
        plain[at] = (uint8_t)draw(&seed, 256);
        write_file(stored, LABEL_SIZE + ZSTD_compress(stored + LABEL_SIZE, MOST_FILE - LABEL_SIZE,
                                                      plain, plain_size, 1));
        accepted += reads_and_runs();
        plain[at] = before;
    }
    assert_in_range(accepted, 50, 280);
    stored[LABEL_SIZE - 4] = 2;
    write_file(stored, size);
    assert_false(reads_and_runs());
    assert_contains(error.text, "upgrade");
    free(stored);
    free(plain);
    livepoint_free(&point);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_live_point_is_warm_for_a_cache_of_any_size),
        cmocka_unit_test(what_warming_did_not_reach_is_counted_or_missing),
        cmocka_unit_test(pace_is_the_distance_to_the_second_stop),
        cmocka_unit_test(pace_is_that_of_the_last_leg_which_can_be_followed),
        cmocka_unit_test(pace_tells_rounds_apart_by_a_count_far_up_the_stack),
        cmocka_unit_test(only_loops_that_wait_count_as_spinning),
        cmocka_unit_test(xrstor_gives_back_what_xsave_took),
        cmocka_unit_test(a_damaged_file_is_refused_or_harmless),
    };
    snprintf(path, sizeof path, "%s/point", (const char *)must_have(mkdtemp(folder)));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    rmdir(folder);
    return failures;
}
