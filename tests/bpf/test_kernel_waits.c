/* The BPF program against the running kernel. */
#include "tests/bpf/observe.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

enum { SKIPPED = 77, DESCRIPTORS = 256 };
enum { RDX = 1, RBX = 3, RSI = 4, R8 = 8, R12 = 12, R15 = 15 };

static struct kernel_waits *waits;

/* What the last scene gave. */
static struct observation seen;
static struct tally {
    int64_t waits;
    int64_t with_waker;
    int64_t woken_by_other_thread;
    int64_t with_snapshot;
    int64_t out_of_order;
    uint64_t depth_zero_sp;
    int64_t at_wrong_depth;
    int64_t woken_ns[SUBJECT_PEER + 1];
    struct kernel_wait last;
} tally;
static union {
    struct snapshot snapshot;
    char room[sizeof(struct snapshot) + SNAPSHOT_MAX_STACK];
} last;

static void count(void *context, const struct kernel_wait *wait) {
    (void)context;
    tally.waits++;
    tally.with_waker += wait->waker != 0;
    tally.woken_by_other_thread += wait->thread + wait->waker == SUBJECT_MAIN + SUBJECT_PEER;
    int64_t *woken_ns = &tally.woken_ns[wait->thread % COUNT_OF(tally.woken_ns)];
    tally.out_of_order += wait->from_ns < seen.began_ns || wait->from_ns < *woken_ns ||
                          wait->to_ns < wait->from_ns || wait->to_ns > seen.ended_ns;
    *woken_ns = wait->to_ns;
    tally.last = *wait;
    if (wait->snapshot) {
        tally.with_snapshot++;
        memcpy(last.room, wait->snapshot, sizeof(struct snapshot) + wait->snapshot->stack_size);
    }
}

static void play_with(const char *scene, void (*take)(void *, const struct kernel_wait *)) {
    tally = (struct tally){0};
    seen = observe(waits, scene);
    kernel_waits_drain(waits, take, NULL);
    if (WIFEXITED(seen.status) && WEXITSTATUS(seen.status) == SUBJECT_UNABLE) {
        skip();
    }
    assert_int_equal(seen.status, 0);
    assert_int_equal(tally.out_of_order, 0);
}

static void play(const char *scene) { play_with(scene, count); }

static void assert_one_wait(enum kernel_cause cause, uint32_t waker) {
    assert_int_equal(tally.waits, 1);
    assert_int_equal(tally.with_snapshot, 1);
    assert_int_equal(tally.last.thread, SUBJECT_MAIN);
    assert_int_equal(tally.last.waker, waker);
    assert_int_equal(tally.last.cause, cause);
    assert_true(tally.last.to_ns - tally.last.from_ns >= SUBJECT_NAP_NS);
}

static void assert_canary_copied(void) {
    uint64_t canary = SUBJECT_CANARY;
    assert_non_null(memmem(last.snapshot.stack, last.snapshot.stack_size, &canary, sizeof canary));
}

static void futex_wait_names_its_waker(void **state) {
    (void)state;
    play("futex");
    assert_one_wait(KERNEL_FUTEX, SUBJECT_PEER);
}

static void snapshot_has_the_registers_and_the_stack(void **state) {
    (void)state;
    play("futex");
    const uint64_t *registers = last.snapshot.registers;
    assert_int_equal(registers[SNAPSHOT_IP], seen.report.ip);
    assert_int_equal(registers[SNAPSHOT_SP], seen.report.sp);
    assert_int_equal(registers[RSI], FUTEX_WAIT_PRIVATE);
    assert_int_equal(registers[RBX], SUBJECT_PATTERN + RBX);
    assert_int_equal(registers[R8], SUBJECT_PATTERN + R8);
    for (int number = R12; number <= R15; number++) {
        assert_int_equal(registers[number], SUBJECT_PATTERN + number);
    }
    assert_int_equal(last.snapshot.stack_address, seen.report.sp - SNAPSHOT_RED_ZONE);
    assert_canary_copied();
}

static void blocking_read_is_copied_past_an_untouched_page(void **state) {
    (void)state;
    play("read");
    assert_one_wait(KERNEL_OTHER, SUBJECT_PEER);
    assert_canary_copied();
}

static void timer_is_not_credited_to_the_thread_that_it_interrupts(void **state) {
    (void)state;
    play("timer");
    assert_in_range(tally.waits, 1, SUBJECT_NAPS);
    assert_int_equal(tally.waits, seen.report.sleeps);
    assert_int_equal(tally.with_waker, 0);
    assert_int_equal(tally.last.cause, KERNEL_OTHER);
}

static void signal_ends_a_wait(void **state) {
    (void)state;
    play("signal");
    assert_one_wait(KERNEL_OTHER, SUBJECT_PEER);
}

static void page_fault_is_told_apart(void **state) {
    (void)state;
    play("fault");
    assert_int_equal(tally.last.cause, KERNEL_PAGE_FAULT);
    assert_int_equal(tally.last.waker, SUBJECT_PEER);
}

static void known_waits_preemption_and_exit_are_left_out(void **state) {
    (void)state;
    play("nothing");
    assert_int_equal(tally.waits, 0);
}

static void child_is_both_sleeper_and_waker(void **state) {
    (void)state;
    play("second process");
    assert_int_equal(tally.waits, 2);
    assert_int_equal(tally.with_snapshot, 2);
    assert_int_equal(tally.last.thread, SUBJECT_MAIN);
    assert_int_equal(tally.last.waker, SUBJECT_PEER);
}

static void another_program_is_neither_sleeper_nor_waker(void **state) {
    (void)state;
    play("second program");
    assert_one_wait(KERNEL_OTHER, 0);
}

static void rapid_waits_have_wakers_and_snapshots(void **state) {
    (void)state;
    play("turns");
    assert_int_equal(tally.waits, seen.report.sleeps);
    /* The kernel may wake a futex's sleeper for no reason, or leave an event unreported. */
    assert_in_range(tally.waits - tally.woken_by_other_thread, 0, 2 + tally.waits / 1000);
    assert_int_equal(tally.with_snapshot, tally.waits);
}

/* The scene goes 16 bytes deeper at each nap, a hundred times over. A timer that has expired by the
 * time that the thread would sleep makes no wait, so only the pairing can be checked. */
static void count_depths(void *context, const struct kernel_wait *wait) {
    count(context, wait);
    const uint64_t *registers = last.snapshot.registers;
    uint64_t sp = registers[SNAPSHOT_SP] + 16 * registers[RDX];
    tally.at_wrong_depth += tally.depth_zero_sp && tally.depth_zero_sp != sp;
    tally.depth_zero_sp = sp;
}

static void more_sites_than_are_remembered_still_get_snapshots(void **state) {
    (void)state;
    play_with("depths", count_depths);
    assert_int_equal(tally.waits, seen.report.sleeps);
    assert_int_equal(tally.with_snapshot, tally.waits);
    assert_int_equal(tally.at_wrong_depth, 0);
}

static void full_buffer_counts_what_it_loses(void **state) {
    (void)state;
    assert_int_equal(kernel_waits_lost(waits), 0);
    play("flood");
    assert_true(kernel_waits_lost(waits) > 0);
    assert_int_equal(tally.waits + kernel_waits_lost(waits), seen.report.sleeps);
    assert_int_equal(tally.with_snapshot, tally.waits);
}

static int observe_as_first_process(void) {
    struct error error;
    struct kernel_waits *inner = kernel_waits_open(&error);
    if (!inner) {
        return 1;
    }
    tally = (struct tally){0};
    seen = observe(inner, "futex");
    kernel_waits_drain(inner, count, NULL);
    return getpid() != 1 || tally.waits != 1 || tally.last.waker != SUBJECT_PEER;
}

static int exit_status_of(pid_t pid) {
    int status = -1;
    waitpid(pid, &status, 0);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}

static void works_inside_a_pid_namespace(void **state) {
    (void)state;
    pid_t outer = fork();
    if (outer == 0) {
        if (unshare(CLONE_NEWPID) != 0) {
            _exit(SKIPPED);
        }
        pid_t first = fork();
        _exit(first == 0 ? observe_as_first_process() : exit_status_of(first));
    }
    int status = exit_status_of(outer);
    if (status == SKIPPED) {
        skip();
    }
    assert_int_equal(status, 0);
}

/* Those that are open and have none of these flags. */
static int count_descriptors(int flags) {
    int total = 0;
    for (int fd = 0; fd < DESCRIPTORS; fd++) {
        int has = fcntl(fd, F_GETFD);
        total += has >= 0 && !(has & flags);
    }
    return total;
}

static void no_descriptor_is_inherited_or_left(void **state) {
    (void)state;
    int all = count_descriptors(0), inherited = count_descriptors(FD_CLOEXEC);
    struct error error;
    struct kernel_waits *second = kernel_waits_open(&error);
    assert_non_null(second);
    observe(second, "futex");
    assert_int_equal(count_descriptors(FD_CLOEXEC), inherited);
    kernel_waits_close(second);
    assert_int_equal(count_descriptors(0), all);
}

int main(void) {
    struct error error;
    waits = kernel_waits_open(&error);
    if (!waits) {
        puts(error.text);
        /* This is the verifier's answer, and so a fault in our program. */
        return strstr(error.text, "Permission denied") ? 1 : SKIPPED;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(futex_wait_names_its_waker),
        cmocka_unit_test(snapshot_has_the_registers_and_the_stack),
        cmocka_unit_test(blocking_read_is_copied_past_an_untouched_page),
        cmocka_unit_test(timer_is_not_credited_to_the_thread_that_it_interrupts),
        cmocka_unit_test(signal_ends_a_wait),
        cmocka_unit_test(page_fault_is_told_apart),
        cmocka_unit_test(known_waits_preemption_and_exit_are_left_out),
        cmocka_unit_test(child_is_both_sleeper_and_waker),
        cmocka_unit_test(another_program_is_neither_sleeper_nor_waker),
        cmocka_unit_test(rapid_waits_have_wakers_and_snapshots),
        cmocka_unit_test(more_sites_than_are_remembered_still_get_snapshots),
        cmocka_unit_test(full_buffer_counts_what_it_loses),
        cmocka_unit_test(works_inside_a_pid_namespace),
        cmocka_unit_test(no_descriptor_is_inherited_or_left),
    };
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    kernel_waits_close(waits);
    return failed != 0;
}
