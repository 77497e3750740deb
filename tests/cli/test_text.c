/* Users' bytes stay text. */
#include "common/error.h"
#include "common/text.h"
#include "tests/cli/unit.h"

#include <jansson.h>
#include <stdlib.h>

TEST(controls_and_stray_bytes_are_spelt_out) {
    static const char *const cases[][2] = {
        {"gr\u00f6\u00dfe \u63d2\u5165", "gr\u00f6\u00dfe \u63d2\u5165"},
        {"\x1b[2J\n", "\\x1b[2J\\x0a"},
        {"\xc2\x9b", "\\xc2\\x9b"},
        {"\xff\xc0\x80", "\\xff\\xc0\\x80"},
        {"\xed\xa0\x80", "\\xed\\xa0\\x80"},
        {"cut\xe2\x82", "cut\\xe2\\x82"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char *printable = text_printable(cases[i][0]);
        assert_string_equal(printable, cases[i][1]);
        free(printable);
    }
}

TEST(any_bytes_become_valid_utf8_and_valid_text_is_kept) {
    uint64_t seed = 1;
    for (int round = 0; round < 20000; round++) {
        char bytes[6] = "";
        for (size_t i = draw(&seed, sizeof bytes); i-- > 0;) {
            bytes[i] = (char)(1 + draw(&seed, 255));
        }
        char *valid = text_valid(bytes);
        json_t *before = json_string(bytes);
        json_t *after = json_string(valid);
        assert_non_null(after);
        assert_int_equal(before != NULL, strcmp(bytes, valid) == 0);
        json_decref(before);
        json_decref(after);
        free(valid);
    }
}

TEST(trimming_takes_unicode_spaces_and_no_part_of_a_letter) {
    char text[] = "\ufeff \ta voil\u00e0\u00a0 \r";
    assert_string_equal(text_trim(text), "a voil\u00e0");
}

TEST(a_swap_is_one_edit_and_case_is_none) {
    assert_int_equal(text_distance("isnert", "insert"), 1);
    assert_int_equal(text_distance("INSERT", "insert"), 0);
    assert_int_equal(text_distance("kitten", "sitting"), 3);
    assert_int_equal(text_distance("", "abc"), 3);
}

TEST(wide_letters_take_two_columns) { assert_int_equal(text_width("a\u63d2\u00e9"), 4); }

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(controls_and_stray_bytes_are_spelt_out),
        cmocka_unit_test(any_bytes_become_valid_utf8_and_valid_text_is_kept),
        cmocka_unit_test(trimming_takes_unicode_spaces_and_no_part_of_a_letter),
        cmocka_unit_test(a_swap_is_one_edit_and_case_is_none),
        cmocka_unit_test(wide_letters_take_two_columns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
