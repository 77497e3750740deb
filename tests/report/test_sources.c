#include "common/error.h"
#include "common/text.h"
#include "tests/cli/unit.h"
#include "tools/report/document.h"
#include "tools/report/sources.h"
#include "tools/report/stamps.h"
#include "tools/report/uri.h"

#include <ftw.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static char folder[PATH_MAX];
static json_t *result;
static struct sources sources;

static int enter_folder(void **state) {
    (void)state;
    char name[] = "/tmp/warpsight-sources-XXXXXX";
    result = json_pack("{s[]}", "regions");
    return !mkdtemp(name) || !realpath(name, folder) || chdir(folder) != 0 ||
           mkdir("work", 0700) != 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

static int leave_folder(void **state) {
    (void)state;
    sources_free(&sources);
    json_decref(result);
    return nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

#define FOLDER_TEST(name) cmocka_unit_test_setup_teardown(name, enter_folder, leave_folder)

static const char *whole(const char *path) {
    static char text[2 * PATH_MAX];
    snprintf(text, sizeof text, "%s/%s", folder, path);
    return text;
}

static void write_file(const char *path, const char *text) {
    for (const char *slash = path; (slash = strchr(slash + 1, '/')) != NULL;) {
        char *parent = strndup(path, (size_t)(slash - path));
        mkdir(parent, 0700);
        free(parent);
    }
    FILE *file = must_have(fopen(path, "w"));
    fputs(text, file);
    fclose(file);
}

/* A null text leaves the file out of reach as the result is made. */
static void built(const char *path, const char *text) {
    if (text) {
        write_file(path, text);
    }
    json_array_append_new(json_object_get(result, "regions"),
                          json_pack("{so si}", "file", document_string(whole(path)), "line", 1));
    stamps_add(result, NULL);
}

static void look(time_t result_time) {
    sources_free(&sources);
    sources_init(&sources, result, (struct timespec){result_time, 0}, (const char *[]){"work"}, 1);
}

static void assert_found(const char *recorded, const char *path, enum source_state state) {
    const struct source *source = sources_get(&sources, whole(recorded));
    assert_string_equal(source->path ? source->path : "", path ? whole(path) : "");
    assert_int_equal(source->state, state);
}

static uint64_t fingerprint(const char *bytes) {
    struct source_text text;
    source_text_init(&text, bytes, strlen(bytes));
    uint64_t hash = text.fingerprint;
    source_text_free(&text);
    return hash;
}

TEST(stored_fingerprints_keep_their_meaning) {
    /* FNV-1a of "foobar\n". */
    assert_int_equal(fingerprint("foobar"), UINT64_C(0x345316a7168b8506));
}

TEST(a_file_is_the_same_however_it_is_saved) {
    const char *same[] = {"a \xc3\xa9\r\nb\r\n",
                          "\xef\xbb\xbf"
                          "a \xc3\xa9\nb",
                          "a \xe9\rb\r"};
    const char *others[] = {"a \nb\n\n", "\na \nb\n", "a\nb\n", "a b\n", ""};
    for (size_t index = 0; index < COUNT_OF(same); index++) {
        assert_int_equal(fingerprint(same[index]), fingerprint("a \xc3\xa9\nb\n"));
    }
    for (size_t index = 0; index < COUNT_OF(others); index++) {
        assert_int_not_equal(fingerprint(others[index]), fingerprint("a \xc3\xa9\nb\n"));
    }
}

TEST(a_line_is_followed_to_its_nearest_twin) {
    struct source_text text;
    const char *bytes = "x();\ny();\n\n\n    x ();\nz();";
    source_text_init(&text, bytes, strlen(bytes));
    uint64_t wanted = source_line_fingerprint(&text, 1);
    assert_int_equal(source_nearest_line(&text, 2, wanted), 1);
    assert_int_equal(source_nearest_line(&text, 4, wanted), 5);
    assert_int_equal(source_nearest_line(&text, 99, wanted), 5);
    assert_int_equal(source_nearest_line(&text, 3, 1), 3);
    assert_int_equal(source_nearest_line(&text, 99, 1), 6);
    source_text_free(&text);
}

TEST(a_line_that_was_edited_or_has_twins_moves_with_its_neighbours) {
    write_file("a.c", "lock();\nwork();\nlock();\n");
    for (int line = 2; line <= 3; line++) {
        json_array_append_new(json_object_get(result, "regions"),
                              json_pack("{ss si}", "file", whole("a.c"), "line", line));
    }
    stamps_add(result, NULL);
    look(0);
    const struct source *source = sources_get(&sources, whole("a.c"));
    const char *versions[] = {"\n\nlock();\nwork();\nlock();\n", "\n\nlook();\nwork();\nlook();\n"};
    for (size_t index = 0; index < COUNT_OF(versions); index++) {
        struct source_text text;
        source_text_init(&text, versions[index], strlen(versions[index]));
        assert_int_equal(source_follow_line(source, &text, 3, source_stamped_line(source, 3)), 5);
        source_text_free(&text);
    }
}

TEST(the_workspaces_copy_comes_before_the_builds) {
    built("build/src/a.c", "a");
    built("build/src/b.c", "b");
    write_file("work/src/a.c", "a");
    write_file("work/src/b.c", "b, edited");
    look(0);
    assert_found("build/src/a.c", "work/src/a.c", SOURCE_SAME);
    assert_found("build/src/b.c", "work/src/b.c", SOURCE_CHANGED);
}

TEST(a_namesake_is_not_taken_for_a_file_that_is_still_there) {
    built("library/util.c", "theirs");
    write_file("work/util.c", "ours");
    look(0);
    assert_null(sources_recognise(&sources, whole("work/util.c")));
    assert_found("library/util.c", "library/util.c", SOURCE_SAME);
}

TEST(a_name_that_two_files_share_leads_nowhere) {
    built("gone/one/util.c", NULL);
    built("gone/two/util.c", NULL);
    write_file("work/util.c", "which?");
    write_file("work/two/util.c", "this");
    look(INT_MAX);
    assert_found("gone/one/util.c", NULL, SOURCE_MISSING);
    assert_found("gone/two/util.c", "work/two/util.c", SOURCE_UNCHECKED);
    look(0);
    assert_found("gone/two/util.c", "work/two/util.c", SOURCE_CHANGED);
}

TEST(a_file_deeper_in_the_workspace_is_recognised) {
    built("build/a.c", "a");
    built("gone/src/b.c", NULL);
    built("gone/c.c", NULL);
    write_file("work/project/a.c", "a");
    write_file("work/project/src/b.c", "b");
    write_file("work/project/c.c", "c");
    look(INT_MAX);
    assert_non_null(sources_recognise(&sources, whole("work/project/a.c")));
    assert_non_null(sources_recognise(&sources, whole("work/project/src/b.c")));
    assert_null(sources_recognise(&sources, whole("work/project/c.c")));
    assert_found("build/a.c", "work/project/a.c", SOURCE_SAME);
}

TEST(a_path_need_not_be_utf8_but_a_pipe_is_no_source) {
    built("work/caf\xe9.c", "a");
    assert_int_equal(mkfifo("work/pipe.c", 0600), 0);
    built("work/pipe.c", NULL);
    look(0);
    assert_found("work/caf\\xe9.c", "work/caf\xe9.c", SOURCE_SAME);
    assert_found("work/pipe.c", NULL, SOURCE_MISSING);
}

TEST(any_path_survives_a_uri) {
    uint64_t seed = 5;
    for (int round = 0; round < 500; round++) {
        char path[24] = "/";
        for (size_t at = 1; at < sizeof path - 1; at++) {
            path[at] = (char)(1 + draw(&seed, 255));
        }
        char *uri = uri_of_path(path);
        char *back = uri_to_path(uri);
        assert_null(strpbrk(uri, " \t\n\"#?[]\\"));
        assert_string_equal(back, path);
        free(back);
        free(uri);
    }
    assert_null(uri_to_path("untitled:Untitled-1"));
    assert_null(uri_to_path("file://elsewhere/a.c"));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(stored_fingerprints_keep_their_meaning),
        cmocka_unit_test(a_file_is_the_same_however_it_is_saved),
        cmocka_unit_test(a_line_is_followed_to_its_nearest_twin),
        FOLDER_TEST(a_line_that_was_edited_or_has_twins_moves_with_its_neighbours),
        FOLDER_TEST(the_workspaces_copy_comes_before_the_builds),
        FOLDER_TEST(a_namesake_is_not_taken_for_a_file_that_is_still_there),
        FOLDER_TEST(a_name_that_two_files_share_leads_nowhere),
        FOLDER_TEST(a_file_deeper_in_the_workspace_is_recognised),
        FOLDER_TEST(a_path_need_not_be_utf8_but_a_pipe_is_no_source),
        cmocka_unit_test(any_path_survives_a_uri),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
