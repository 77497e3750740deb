#include "tests/analysis/play.h"

#include <string.h>

TEST(targets_are_split_at_the_right_places) {
    struct target target;
    struct error error;
    assert_true(target_parse("fn: a::b@x.c /from: c", &target, &error));
    assert_string_equal(target.name, "a::b@x.c");
    assert_string_equal(target.caller, "c");
    assert_true(target_parse("line:a:b/c.c:12", &target, &error));
    assert_string_equal(target.name, "a:b/c.c");
    assert_int_equal(target.line, 12);
    assert_true(target_parse("lookup/from:x", &target, &error));
    assert_int_equal(target.kind, TARGET_REGION);
}

TEST(a_malformed_target_shows_the_form) {
    static const char *const bad[] = {"fn:",      "fn:a/from:", "fn:/from:a",  "fn:a/from:b/from:c",
                                      "line:a.c", "line:a.c:0", "line:a.c:-1", "line:a.c:1x",
                                      "line::3",  "lock:",      "io: "};
    for (size_t index = 0; index < COUNT_OF(bad); index++) {
        struct target target;
        struct error error;
        assert_false(target_parse(bad[index], &target, &error));
        assert_non_null(strstr(error.text, "expected "));
    }
}

TEST(a_heap_lock_is_named_past_the_programs_own_wrappers) {
    static const struct function functions[] = {
        {.name = "std::mutex::lock", .origin = ORIGIN_SYSTEM},
        {.name = "SpinLock"},
        {.name = "queue_lock"},
        {.name = "next_block"}};
    struct frame frames[COUNT_OF(functions)];
    for (size_t index = 0; index < COUNT_OF(functions); index++) {
        frames[index] = (struct frame){&functions[index], "/src/queue.c", 42};
    }
    char *name = target_lock_name(target_lock_user(frames, COUNT_OF(frames)));
    assert_string_equal(name, "next_block@queue.c:42");
    free(name);
    assert_ptr_equal(target_lock_user(frames, 3), &frames[1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(targets_are_split_at_the_right_places),
        cmocka_unit_test(a_malformed_target_shows_the_form),
        cmocka_unit_test(a_heap_lock_is_named_past_the_programs_own_wrappers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
