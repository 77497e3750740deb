#include "tools/analysis/demangle.h"

#include "common/error.h"
#include "common/text.h"
#include "tests/cli/unit.h"

#include <stdlib.h>

static const struct {
    const char *symbol;
    const char *name;
    const char *signature; /* null if it is the name */
} cases[] = {
    {"compress", "compress", NULL},
    {"part", "part", NULL},
    {".cold", ".cold", NULL},
    {"main._omp_fn.0", "main._omp_fn.0", NULL},
    {"_Zebra", "_Zebra", NULL},
    {"_Restart", "_Restart", NULL},
    {"_Z3addii", "add", "add(int, int)"},
    {"_Z3addii._omp_fn.1", "add._omp_fn.1", "add(int, int)._omp_fn.1"},
    {"_ZNK4shop4Cart3addEPKc", "shop::Cart::add", "shop::Cart::add(char const*) const"},
    {"_ZN4shop4CartC2Ev", "shop::Cart::Cart", "shop::Cart::Cart()"},
    {"_ZN4shop5weighIiEEvT_", "shop::weigh<int>", "shop::weigh<int>(int)"},
    {"_Z5labelB5cxx11v", "label", "label()"},
    {"_ZN4shop5weigh17h0123456789abcdefE", "shop::weigh", NULL},
    {"_ZN4shop4main28_$u7b$$u7b$closure$u7d$$u7d$17h0123456789abcdefE", "shop::main::{{closure}}",
     NULL},
    {"_ZN45_$LT$shop..Cart$u20$as$u20$core..ops..Add$GT$3add17h0123456789abcdefE",
     "<shop::Cart as core::ops::Add>::add", NULL},
    {"_RNvCs1234_4shop5weigh", "shop::weigh", NULL},
    {"_RINvCs1234_4shop5weighjEB2_", "shop::weigh::<usize>", NULL},
};

static void expect(char *actual, const char *expected) {
    assert_string_equal(actual, expected);
    free(actual);
}

static void check(const char *symbol, size_t i) {
    expect(demangle_name(symbol), cases[i].name);
    expect(demangle_signature(symbol), cases[i].signature ? cases[i].signature : cases[i].name);
    assert_int_equal(demangle_stem(symbol), strlen(cases[i].symbol));
}

TEST(names_and_signatures) {
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        check(cases[i].symbol, i);
    }
    expect(demangle_name("read@@GLIBC_2.2.5"), "read");
    expect(demangle_name("memcpy@GLIBC_2.2.5"), "memcpy@GLIBC_2.2.5");
}

TEST(variables) {
    expect(demangle_variable("lock.1"), "lock");
    expect(demangle_variable("lock.0.lto_priv.2"), "lock");
    expect(demangle_variable("lock2"), "lock2");
    expect(demangle_variable("stdout@GLIBC_2.2.5"), "stdout");
    expect(demangle_variable("_ZN4shopL4lockE"), "shop::lock");
    expect(demangle_variable("_ZN4shop4LOCK17h0123456789abcdefE.llvm.12"), "shop::LOCK");
    expect(demangle_variable(""), "");
}

TEST(a_clone_is_named_as_its_original) {
    enum { FRAGMENTS = 3 };
    static const char *const suffixes[] = {
        ".cold", ".cold.2", ".part.0", ".constprop.12", ".isra.0", ".llvm.8812345", ".localalias"};
    uint64_t seed = 1;
    for (int round = 0; round < 3000; round++) {
        size_t i = draw(&seed, COUNT_OF(cases));
        char symbol[256] = "";
        bool fragment = false;
        text_append(symbol, sizeof symbol, "%s", cases[i].symbol);
        for (size_t count = draw(&seed, 4); count > 0; count--) {
            size_t suffix = draw(&seed, COUNT_OF(suffixes));
            text_append(symbol, sizeof symbol, "%s", suffixes[suffix]);
            fragment |= suffix < FRAGMENTS;
        }
        check(symbol, i);
        assert_int_equal(demangle_is_fragment(symbol), fragment);
    }
}

TEST(a_damaged_symbol_still_has_a_name) {
    static const char letters[] = "_.@$0179EINZRSvi[]\xff";
    uint64_t seed = 2;
    for (int round = 0; round < 20000; round++) {
        const char *whole = cases[draw(&seed, COUNT_OF(cases))].symbol;
        char *symbol = must_have(strndup(whole, 1 + draw(&seed, 2 * strlen(whole))));
        for (size_t count = draw(&seed, 4); count > 0; count--) {
            symbol[draw(&seed, strlen(symbol))] = letters[draw(&seed, strlen(letters))];
        }
        char *names[] = {demangle_name(symbol), demangle_signature(symbol)};
        for (size_t i = 0; i < COUNT_OF(names); i++) {
            assert_true(*names[i]);
            free(names[i]);
        }
        free(demangle_variable(symbol));
        free(symbol);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_and_signatures),
        cmocka_unit_test(variables),
        cmocka_unit_test(a_clone_is_named_as_its_original),
        cmocka_unit_test(a_damaged_symbol_still_has_a_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
