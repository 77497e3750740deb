#include "common/error.h"
#include "common/text.h"
#include "tests/cli/unit.h"
#include "tools/lsp/marking.h"
#include "tools/report/document.h"

#include <stdlib.h>

static struct buffers buffers;

static int close_all(void **state) {
    (void)state;
    buffers_free(&buffers);
    return 0;
}

static struct buffer *open_text(const char *text) {
    json_t *item =
        json_pack("{ss ss ss}", "uri", "file:///none/my%20app.c", "languageId", "c", "text", text);
    struct buffer *buffer = buffers_open(&buffers, item);
    json_decref(item);
    return buffer;
}

static void change(struct buffer *buffer, int line, int from, int to, const char *text) {
    json_t *event =
        json_pack("{s{s{si si} s{si si}} ss}", "range", "start", "line", line, "character", from,
                  "end", "line", line, "character", to, "text", text);
    buffer_change(buffer, event);
    json_decref(event);
}

TEST(positions_count_utf16_units) {
    struct buffer *buffer = open_text("first\r\n\t\u00e9\U0001F600\u4e2dx\r\nlast");
    json_t *range = buffer_line_range(buffer, 2);
    assert_int_equal(count_at(json_object_get(range, "start"), "character"), 1);
    assert_int_equal(count_at(json_object_get(range, "end"), "character"), 6);
    json_decref(range);
    change(buffer, 1, 2, 4, "-");
    change(buffer, 0, 99, 99, "!");
    change(buffer, 99, 0, 0, "?");
    assert_string_equal(buffer->text.bytes, "first!\r\n\t\u00e9-\u4e2dx\r\nlast?");
}

/* The selection is the lines that start with ">". */
static bool wrap(const char *marked, struct buffer **buffer) {
    char *text = must_have(strdup(marked));
    unsigned first = 0;
    unsigned last = 0;
    unsigned line = 1;
    for (char *at = text; *at; line += *at++ == '\n') {
        if (*at == '>' && at > text && at[-1] == '\n') {
            *at = ' ';
            first = first ? first : line;
            last = line;
        }
    }
    *buffer = open_text(text);
    json_t *edits = marking_edits(*buffer, first, last);
    for (size_t index = json_array_size(edits); index-- > 0;) {
        json_t *edit = json_array_get(edits, index);
        json_object_set(edit, "text", json_object_get(edit, "newText"));
        buffer_change(*buffer, edit);
    }
    bool wrapped = edits != NULL;
    json_decref(edits);
    free(text);
    return wrapped;
}

TEST(markers_keep_the_files_style_and_bring_their_header) {
    struct buffer *buffer;
    assert_true(
        wrap("#define _GNU_SOURCE\r\n#include <a.h>\r\n#ifdef X\r\n#include <b.h>\r\n#endif\r\n"
             "void f(void) {\r\n>\ta();\r\n>\tb();\r\n}\r\n",
             &buffer));
    assert_string_equal(
        buffer->text.bytes,
        "#define _GNU_SOURCE\r\n#include <a.h>\r\n#include <warpsight.h>\r\n#ifdef X\r\n"
        "#include <b.h>\r\n#endif\r\nvoid f(void) {\r\n \tWARP_BEGIN(\"none_my_app_7\");\r\n"
        " \ta();\r\n \tb();\r\n \tWARP_END(\"none_my_app_7\");\r\n}\r\n");
}

TEST(the_header_goes_outside_comments_and_a_name_is_new) {
    struct buffer *buffer;
    assert_true(wrap("#include <a.h> /* not\nwarpsight.h */\n/*\n#include <b.h>\n*/\nf() "
                     "{\n>a(\"none_my_app_7\");\n}\n",
                     &buffer));
    assert_contains(buffer->text.bytes, "warpsight.h */\n#include <warpsight.h>\n/*");
    assert_contains(buffer->text.bytes, "WARP_BEGIN(\"none_my_app_8\")");
    assert_true(wrap("# include \"warpsight.h\"\nf() {\n>a();\n}\n", &buffer));
    assert_null(strstr(buffer->text.bytes, "<warpsight.h>"));
}

static void assert_wraps(const char *const *bodies, size_t count, bool wraps) {
    for (size_t index = 0; index < count; index++) {
        struct buffer *buffer;
        char *text = text_format("namespace n {\nint f(int x) {\n%s\n}\n}\n", bodies[index]);
        if (wrap(text, &buffer) != wraps) {
            fail_msg("%s", text);
        }
        free(text);
    }
}

TEST(whole_statements_are_wrapped) {
    const char *bodies[] = {
        ">a(\"{ return\", '}'); // }",
        ">for (int i = 0; i < 1'000; i++) {\n>if (i) { continue; }\n>break;\n>}",
        ">while (x)\n>break;",
        ">switch (x) {\n>case 1: break;\n>}",
        ">if (x) {\n>a();\n>} else {\n>b();\n>}",
        "if (x) {\n>a();\n}",
        "do {\n>a();\n} while (x);",
        "switch (x) {\ncase 1:\n>a();\nbreak;\n}",
        "run([&] {\n>a();\n});",
        "auto g = [&](int y) {\n>a();\n};",
        "int y[] = {1, 2};\n/* { */\n>a();",
        ">#pragma omp parallel for\n>for (;;) {}",
        "for (;;) {}\n>while (x) {}",
        "}\nstruct s *g(struct s *p) {\n>std::a(x ? 1 : 2);",
        "if constexpr (x) {\n>a(R\"x(\n>)\" return {)x\");\n}",
    };
    assert_wraps(bodies, COUNT_OF(bodies), true);
}

TEST(nothing_is_wrapped_that_markers_would_break) {
    const char *bodies[] = {
        "if (x)\n>a();",
        "if (x) a(); else\n>b();",
        ">if (x) a();\nelse b();",
        ">if (x) {\n>a();\nb();\n}",
        "if (x) {\n>a();\n>} if (y) {\n>b();\n}",
        ">a(1,\n2);",
        "for (a;\n>b;\nc) {}",
        ">if (x) return 1;",
        "for (;;) {\n>if (x) break;\n}",
        "for (;;) {\n>switch (x) { case 1: continue; }\n}",
        "switch (x) {\n>case 1: a();\n}",
        ">do { a(); }\nwhile (x);",
        "do\n>a();\nwhile (x);",
        "struct s {\n>int y;\n};",
        "int y[] = {\n>1\n};",
        "#pragma omp parallel for\n>for (;;) {}",
        "/*\n>a();\n*/ b();",
        "#define M \\\n>a();",
        ">// only a comment",
        "a(R\"(\nvoid main() {\n>b();\n}\n)\");",
        ">a();\n>again:\n>b();",
        "struct alignas(64) s {\n>int y;\n};",
        "}\nnamespace m __attribute__((unused)) {\n>int y;",
        "}\nconstexpr int g() {\nif (x) {\n>a();\n}",
        "#pragma omp for collapse(2)\nfor (;;) {\n>for (;;) {}\n}",
        "do a();\n>while (x);",
        "}\n>int y;\nint g() {",
        ">a();\n>#ifdef X\n>b();\n#endif",
    };
    assert_wraps(bodies, COUNT_OF(bodies), false);
}

TEST(no_text_upsets_the_scanner) {
    static const char *const pieces[] = {"{",  "}",  "(",  ")", "\n", "\n>", ";", "\"", "'",
                                         "\\", "/*", "*/", "#", "do", "a",   "R", ":",  "\r"};
    uint64_t seed = 1;
    size_t wrapped = 0;
    for (int round = 0; round < 5000; round++) {
        char text[256] = "f() {\n>";
        for (size_t count = draw(&seed, 12); count; count--) {
            text_append(text, sizeof text, "%s", pieces[draw(&seed, COUNT_OF(pieces))]);
        }
        struct buffer *buffer;
        if (wrap(text, &buffer)) {
            wrapped++;
            assert_true(strstr(buffer->text.bytes, "WARP_BEGIN") <
                        strstr(buffer->text.bytes, "WARP_END"));
        }
    }
    assert_true(wrapped > 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(positions_count_utf16_units),
        cmocka_unit_test(markers_keep_the_files_style_and_bring_their_header),
        cmocka_unit_test(the_header_goes_outside_comments_and_a_name_is_new),
        cmocka_unit_test(whole_statements_are_wrapped),
        cmocka_unit_test(nothing_is_wrapped_that_markers_would_break),
        cmocka_unit_test(no_text_upsets_the_scanner),
    };
    return cmocka_run_group_tests(tests, NULL, close_all);
}
