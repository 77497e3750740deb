#include "tools/analysis/function.h"

#include "common/text.h"
#include "tests/cli/unit.h"

#define FUNCTION(name_, signature_, symbol_, spelling_, module_, file_, line_)                     \
    &(const struct function) {                                                                     \
        .name = (name_), .signature = (signature_), .symbol = (symbol_), .spelling = (spelling_),  \
        .module = (module_), .file = (file_), .line = (line_)                                      \
    }

enum { HELPER_A, HELPER_B, ADD_INT, ADD_TEXT, ADD, SORT, STUB, MAIN, PLUGIN_MAIN, NONE, MANY };

static const struct function *const known[] = {
    FUNCTION("helper", "helper", "helper", "helper@a.c", "/bin/app", "/src/job@2/a.c", 10),
    FUNCTION("helper", "helper", "helper", "helper@b.c", "/bin/app", "/src/my lib/b.c", 20),
    FUNCTION("shop::Cart::add", "shop::Cart::add(int)", "_ZN4shop4Cart3addEi",
             "shop::Cart::add(int)", "/bin/app", "/src/cart.cpp", 5),
    FUNCTION("shop::Cart::add", "shop::Cart::add(char*)", "_ZN4shop4Cart3addEPc",
             "shop::Cart::add(char*)", "/bin/app", "/src/cart.cpp", 9),
    FUNCTION("add", "add", "add", "", "/bin/app", "", 0),
    FUNCTION("std::sort<a::b*>", "std::sort<a::b*>(a::b*)", "", "", "/bin/app", "", 0),
    FUNCTION("read@plt", "read@plt", "", "", "/bin/app", "", 0),
    FUNCTION("run", "run()", "_Z3runv", "run", "/bin/app", "/src/a.cpp", 1),
    FUNCTION("run", "run", "run", "run@libp.so", "/lib/libp.so", "/src/p.c", 1),
};

static int outcome(const char *pattern, struct error *error) {
    bool ambiguous = true;
    const struct function *found =
        function_select(known, COUNT_OF(known), pattern, "./app", &ambiguous, error);
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (known[i] == found) {
            assert_false(ambiguous);
            return (int)i;
        }
    }
    assert_int_equal(error->status, STATUS_USAGE);
    return ambiguous ? MANY : NONE;
}

TEST(patterns_select) {
    static const struct {
        const char *pattern;
        int outcome;
    } cases[] = {
        {"helper", MANY},
        {"helper@app", MANY},
        {"helper@./b.c", HELPER_B},
        {"helper@my lib/b.c", HELPER_B},
        {"helper@lib/b.c", NONE},
        {"helper@job@2/a.c", HELPER_A},
        {"helper@job@2/a.c:10@app", HELPER_A},
        {"helper@a.c:11", NONE},
        {"helper@", NONE},
        {"add", ADD},
        {"add@cart.cpp", MANY},
        {"add@cart.cpp:9", ADD_TEXT},
        {"Cart::add", MANY},
        {"art::add", NONE},
        {"Cart::add(int)", ADD_INT},
        {"_ZN4shop4Cart3addEPc", ADD_TEXT},
        {"sort", SORT},
        {"std::sort", SORT},
        {"read@plt", STUB},
        {"read@plt@app", STUB},
        {"read", NONE},
        {"run", MAIN},
        {"run@p.c", PLUGIN_MAIN},
        {"", NONE},
        {"@app", NONE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct error error;
        if (outcome(cases[i].pattern, &error) != cases[i].outcome) {
            fail_msg("\"%s\" gives %d", cases[i].pattern, outcome(cases[i].pattern, &error));
        }
    }
}

TEST(failures_list_candidates) {
    struct error error;
    outcome("helper", &error);
    assert_string_equal(error.text, "\"helper\" names 2 functions in ./app; choose one of "
                                    "\"helper@a.c\", \"helper@b.c\"");
    outcome("hlper", &error);
    assert_string_equal(error.text, "no function \"hlper\" in ./app; did you mean \"helper\"?");
    outcome("Cart::add(long)", &error);
    assert_contains(error.text, "\"shop::Cart::add(int)\" or \"shop::Cart::add(char*)\"?");
    assert_null(function_select(NULL, 0, "x", "./app", NULL, &error));
    assert_string_equal(error.text, "no function \"x\" in ./app");
}

TEST(a_long_list_is_counted) {
    enum { COUNT = 500 };
    const struct function *functions[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        functions[i] = known[i % 2];
    }
    struct error error;
    assert_null(function_select(functions, COUNT, "helper", "./app", NULL, &error));
    assert_contains(error.text, " and 488 more");
}

TEST(paths_match_from_a_slash) {
    assert_true(function_path_matches("/a/b/c.c", "c.c"));
    assert_true(function_path_matches("/a/./b//c.c", "./b/./c.c"));
    assert_true(function_path_matches("/a/b/c.c", "/a/b/c.c"));
    assert_true(function_path_matches("./c.c", "c.c"));
    assert_false(function_path_matches("/a/b/c.c", "/b/c.c"));
    assert_false(function_path_matches("/a/bc.c", "c.c"));
    assert_false(function_path_matches("c.c", "b/c.c"));
    assert_false(function_path_matches("/a/c.c", ""));
    assert_false(function_path_matches("", "."));
}

TEST(leaves) {
    static const char *const cases[][2] = {{"f", "f"},
                                           {"a::b<c::d>::f<e::g<h>>", "f"},
                                           {"a::weigh::<usize>", "weigh"},
                                           {"a::operator->", "operator->"},
                                           {"", ""}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size_t length;
        const char *leaf = function_leaf(cases[i][0], &length);
        assert_int_equal(length, strlen(cases[i][1]));
        assert_memory_equal(leaf, cases[i][1], length);
    }
}

/* A recording holds only the functions that ran. */
TEST(what_selects_among_all_selects_among_some) {
    static const char *const pieces[] = {"helper", "add", "Cart", "::",  "@",   "a.c",
                                         "(int)",  "/",   ":",    "9",   "run", "app",
                                         "./",     "<",   ">",    "sort"};
    uint64_t seed = 1;
    size_t selected = 0;
    for (int round = 0; round < 20000; round++) {
        char pattern[128] = "";
        for (size_t i = 1 + draw(&seed, 5); i > 0; i--) {
            text_append(pattern, sizeof pattern, "%s", pieces[draw(&seed, COUNT_OF(pieces))]);
        }
        struct error error;
        int chosen = outcome(pattern, &error);
        const struct function *some[COUNT_OF(known)];
        size_t count = 0;
        for (size_t i = COUNT_OF(known); i-- > 0;) {
            if ((int)i == chosen || draw(&seed, 2)) {
                some[count++] = known[i];
            }
        }
        const struct function *found = function_select(some, count, pattern, "", NULL, &error);
        if (chosen != MANY) {
            assert_ptr_equal(found, chosen == NONE ? NULL : known[chosen]);
        }
        selected += chosen < NONE;
    }
    assert_true(selected > 500);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(patterns_select),
        cmocka_unit_test(failures_list_candidates),
        cmocka_unit_test(a_long_list_is_counted),
        cmocka_unit_test(paths_match_from_a_slash),
        cmocka_unit_test(leaves),
        cmocka_unit_test(what_selects_among_all_selects_among_some),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
