/* Specification files, in each spelling and as editors save them. */
#include "common/text.h"
#include "tests/cli/unit.h"
#include "tools/cli/spec.h"

#include <stdio.h>

enum { SUMMARY_SIZE = sizeof(struct error) };

/* The warps with their gates, or the message. */
static bool summarise(const char *bytes, size_t size, char summary[SUMMARY_SIZE]) {
    struct ini ini;
    struct warps warps = {0};
    struct error error = {0};
    bool loaded = ini_parse(&ini, "w.ini", bytes, size, &error) &&
                  spec_read(&warps, &ini, &error) && warps_finish(&warps, &error);
    snprintf(summary, SUMMARY_SIZE, "%s", error.text);
    for (size_t i = 0; loaded && i < warps.count; i++) {
        char text[WARP_TEXT_SIZE];
        warp_format(&warps.items[i], text);
        text_append(summary, SUMMARY_SIZE, "%s%s", i ? " " : "", text);
        if (warp_has(&warps.items[i], EFFECT_ORDERING)) {
            text_append(summary, SUMMARY_SIZE, "#%u", warps_effects(&warps, i).gate);
        }
    }
    ini_free(&ini);
    warps_free(&warps);
    return loaded;
}

static void assert_loads(const char *bytes, size_t size, const char *expected) {
    char summary[SUMMARY_SIZE];
    summarise(bytes, size, summary);
    assert_string_equal(summary, expected);
}

static const char *const samples[][2] = {
    {"plain.ini", "insert=2.5x@0.875,limit:2@0.4#0 remove=fixed:1500ns,limit:2,no-invalidation#0"},
    {"numbered.ini", "insert=no-contention,no-invalidation@0.75#0"},
    {"nested.ini", "insert=no-contention@0.4#0"},
};

enum { SAMPLE_SIZE = 1024 };

static size_t read_sample(size_t index, char bytes[SAMPLE_SIZE]) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", SPECS, samples[index][0]);
    FILE *file = fopen(path, "rb");
    assert_non_null(file);
    size_t size = fread(bytes, 1, SAMPLE_SIZE, file);
    fclose(file);
    return size;
}

TEST(each_spelling_loads_in_each_encoding) {
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        char bytes[SAMPLE_SIZE];
        size_t size = read_sample(i, bytes);
        assert_loads(bytes, size, samples[i][1]);
        for (size_t big_endian = 0; big_endian < 2; big_endian++) {
            unsigned char wide[2 * SAMPLE_SIZE + 2] = {0};
            wide[big_endian] = 0xff;
            wide[1 - big_endian] = 0xfe;
            for (size_t at = 0; at < size; at++) {
                wide[2 + 2 * at + big_endian] = (unsigned char)bytes[at];
            }
            assert_loads((char *)wide, 2 * size + 2, samples[i][1]);
            assert_loads((char *)wide + 2, 2 * size, samples[i][1]);
        }
    }
}

TEST(untidy_files_load_the_same) {
    static const char *const cases[][2] = {
        {"\ufeff[a]\r\ntemporal=4x\r\n", "a=4x"},
        {"[a]\rtemporal=4x\r\x1a", "a=4x"},
        {"  [ a ]  ; why\n\tTEMPORAL\t:\t4X\u00a0 # why", "a=4x"},
        {"[\"a\"]\n'temporal' = \u201c4x\u201d ;why", "a=4x"},
        {"[operator[]]\ntemporal = 4x", "operator[]=4x"},
        {"[r]\nmode = 4x\nName = a#1", "a#1=4x"},
        {"[projection]\ntemporal = 4x", "projection=4x"},
        {"[a]\n# temporal = 2x\n[b]\ntemporal = none\n[c]\ntemporal = 4x", "c=4x"},
        {"[a]\nordering=limit:2\n[b]\nordering=limit:3", "a=limit:2#0 b=limit:3#1"},
        {"[a]\ntemporal=2x\nresource=r\n[b]\nordering=limit:3\nresource=r", "a=2x b=limit:3#1"},
        {"[Projection/Regions/A/Temporal]\nMode=Speedup\nArg=4.0\n[projection/regions/a]", "a=4x"},
        {"[a]\nordering=limit:2\nresource=r\n[b]\nordering=limit:2\nresource=R",
         "a=limit:2#0 b=limit:2#0"},
        {"[a]\nmode=mutually-exclusive\narg=2.0", "a=limit:2#0"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_loads(cases[i][0], strlen(cases[i][0]), cases[i][1]);
    }
}

TEST(mistakes_name_the_line_and_the_remedy) {
    static const char *const cases[][3] = {
        {"[a]\r\n\r\ntemporal = quick", "w.ini:3:", "zero-cost"},
        {"[a]\ntempral = 4x", "w.ini:2:", "temporal, ordering, locality"},
        {"[a]\ntemporal = 1,5x", "w.ini:2:", "decimal comma"},
        {"[a]\ntemporal =", "w.ini:2:", "zero-cost"},
        {"[a]\nmode1 = 4x\nfrequency1 = 0,4", "w.ini:3:", "decimal comma"},
        {"[a]\nmode1 = 4x\nfrequency1 = 40", "w.ini:3:", "40%"},
        {"[a]\nmode1 = 4x\nfrequency2 = 1", "w.ini:3:", "mode2"},
        {"[a]\nmode1 = 4x@0.5\nfrequency1 = 1", "w.ini:3:", "keep one"},
        {"[a]\nmode = normal\narg = 2.0", "w.ini:3:", "speedup"},
        {"[a]\nmode = quick\narg = 1.0", "w.ini:2:", "zero-cost"},
        {"[a]\ntemporal = no-contention", "w.ini:2:", "under ordering"},
        {"[a]\ntemporal = 2x\nTemporal = 4x", "w.ini:3:", "line 2"},
        {"[a]\ntemporal = 2x\n[a]\ntemporal = 4x", "w.ini:4:", "two temporal"},
        {"temporal = 4x", "w.ini:1:", "[REGION]"},
        {"[a\ntemporal = 4x", "w.ini:1:", "[REGION]"},
        {"[a]\n4x", "w.ini:2:", "KEY = VALUE"},
        {"[line:m]\ntemporal = 2x", "w.ini:1:", "line:FILE:LINE"},
        {"[projection]\nnum_regions = 2", "w.ini:2:", "expected 0"},
        {"[projection/regions/r1/ordering]\nmode = limit:2", "w.ini:1:", "with a name"},
        {"[a]\nordering=limit:2\nresource=r\n[b]\nordering=limit:3\nresource=r",
         "w.ini:4:", "one limit"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char summary[SUMMARY_SIZE];
        assert_false(summarise(cases[i][0], strlen(cases[i][0]), summary));
        assert_contains(summary, cases[i][1]);
        assert_contains(summary, cases[i][2]);
    }
}

TEST(a_damaged_file_loads_or_is_named) {
    static const char noise[] = "[]=:@/\"'#; \r\n\0\xff\xe2,.0x";
    uint64_t seed = 3;
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        char sample[SAMPLE_SIZE];
        size_t size = read_sample(i, sample);
        for (int round = 0; round < 3000; round++) {
            char bytes[SAMPLE_SIZE];
            memcpy(bytes, sample, size);
            for (size_t edits = draw(&seed, 4); edits > 0; edits--) {
                bytes[draw(&seed, size)] = noise[draw(&seed, sizeof noise)];
            }
            char summary[SUMMARY_SIZE];
            if (!summarise(bytes, round % 2 ? size : draw(&seed, size), summary)) {
                assert_memory_equal(summary, "w.ini", strlen("w.ini"));
            }
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_spelling_loads_in_each_encoding),
        cmocka_unit_test(untidy_files_load_the_same),
        cmocka_unit_test(mistakes_name_the_line_and_the_remedy),
        cmocka_unit_test(a_damaged_file_loads_or_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
