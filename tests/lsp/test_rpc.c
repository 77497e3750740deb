#include "common/text.h"
#include "tests/cli/unit.h"
#include "tools/lsp/rpc.h"
#include "tools/report/document.h"

#include <stdlib.h>

#define PING "Content-Length: 14\r\n\r\n{\"method\":\"p\"}"

struct outcome {
    char methods[64];
    size_t errors;
};

/* Feeds the bytes in pieces of random size, or whole for a seed of zero. */
static struct outcome hear(const char *bytes, size_t size, uint64_t seed) {
    struct outcome outcome = {0};
    char *said = NULL;
    size_t said_size;
    struct rpc rpc = {.out = open_memstream(&said, &said_size)};
    for (size_t at = 0, piece; at < size; at += piece) {
        piece = seed ? 1 + draw(&seed, size - at < 9 ? size - at : 9) : size;
        rpc_feed(&rpc, bytes + at, piece);
        for (json_t *message; (message = rpc_next(&rpc)) != NULL; json_decref(message)) {
            text_append(outcome.methods, sizeof outcome.methods, "%s", text_at(message, "method"));
        }
    }
    fclose(rpc.out);
    for (const char *at = said; (at = strstr(at, "\"error\":{")) != NULL; at++) {
        outcome.errors++;
    }
    rpc_free(&rpc);
    free(said);
    return outcome;
}

static void assert_hears(const char *text, const char *methods, size_t errors) {
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct outcome outcome = hear(text, strlen(text), seed);
        assert_string_equal(outcome.methods, methods);
        assert_int_equal(outcome.errors, errors);
    }
}

TEST(headers_come_in_any_case_and_order) {
    assert_hears(PING "content-length:14\n\n{\"method\":\"q\"}\r\n"
                      "Content-Type: a/b; charset=utf-8\r\n" PING
                      "Content-Length: 14\r\nContent-Type: a/b\r\n\r\n{\"method\":\"r\"}",
                 "pqpr", 0);
}

TEST(each_fault_gets_one_error_and_the_next_message_is_heard) {
    const char *faults[] = {
        "noise\r\n\r\n",
        "Content-Length: -5\r\n\r\n{}",
        "Content-Length: many\r\n\r\n{}",
        "Content-Length: 0\r\n\r\n",
        "Content-Length: 2\r\n\r\n[]",
        "Content-Length: 5\r\n\r\n{\"method\":\"short\"}",
        "Content-Length: 99999999999999999999999\r\n\r\n",
        "Content-Length: 99999999\r\n\r\n{\"text\":\"Content-Length: 5\\r\\n\\r\\n\"}",
    };
    for (size_t index = 0; index < COUNT_OF(faults); index++) {
        char *text = text_format("%s" PING "%s" PING, faults[index], faults[index]);
        assert_hears(text, "pp", 2);
        free(text);
    }
}

TEST(stray_bytes_and_half_surrogates_are_mended) {
    assert_hears("Content-Length: 14\r\n\r\n{\"method\":\"\xe9\"}", "\ufffd", 0);
    assert_hears("Content-Length: 38\r\n\r\n{\"method\":\"\\ud83d\\ude00\\uD83D\\\\ud800\"}",
                 "\U0001F600\ufffd\\ud800", 0);
}

TEST(no_noise_stops_the_conversation) {
    static const char *const pieces[] = {
        "Content-Length:", "Content-Type:", " ", "\r", "\n", "x", "{", "\"", "\\u", "\xff"};
    uint64_t seed = 1;
    for (int round = 0; round < 2000; round++) {
        char text[512] = "";
        for (size_t count = draw(&seed, 20); count; count--) {
            text_append(text, sizeof text, "%s", pieces[draw(&seed, COUNT_OF(pieces))]);
        }
        text_append(text, sizeof text, "\r\n" PING);
        assert_string_equal(hear(text, strlen(text), seed).methods, "p");
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(headers_come_in_any_case_and_order),
        cmocka_unit_test(each_fault_gets_one_error_and_the_next_message_is_heard),
        cmocka_unit_test(stray_bytes_and_half_surrogates_are_mended),
        cmocka_unit_test(no_noise_stops_the_conversation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
