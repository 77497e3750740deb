/* The reader on stored, cut and damaged recordings. WARPSIGHT_FUZZ_CASES asks for a longer search.
 */
#include "common/recording_layout.h"
#include "tests/analysis/play.h"

#include <string.h>
#include <zstd.h>

static uint64_t cases(void) {
    const char *asked = getenv("WARPSIGHT_FUZZ_CASES");
    return asked ? strtoull(asked, NULL, 10) : 100;
}

/* Well formed, but no program could have done it. */
static void play_nonsense(uint64_t *dice) {
    static const char *const stacks[] = {"a", "a/b", "a/b/a", "c/b"};
    for (int64_t left = 20 + roll(dice, 200); left > 0; left--) {
        uint32_t thread = (uint32_t)(1 + roll(dice, 4));
        struct event event = {
            .type = (uint8_t)(1 + roll(dice, EVENT_TYPES - 1)),
            .flags = roll(dice, 2) ? (uint8_t)roll(dice, 256) : 0,
            .key = (uint64_t)roll(dice, 4),
            .amount = roll(dice, INT64_C(1) << roll(dice, 28)),
            .count = (uint32_t)roll(dice, 5),
            .cause = roll(dice, 2) ? (uint64_t)roll(dice, (int64_t)play.events + 1) : 0,
            .regions = (uint64_t)roll(dice, 4)};
        event.label = event_is_about_lock(&event) ? 1 : play_stack(stacks[roll(dice, 4)]);
        play_compute(thread, stacks[roll(dice, 4)], roll(dice, INT64_C(1) << roll(dice, 23)));
        play_event(thread, event);
        play.events -= event.type == EVENT_KERNEL_WAIT;
    }
}

/* Returns whether the bytes were accepted. Whatever is accepted can be ranked. */
static bool analyse(const void *bytes, size_t size) {
    struct recording recording;
    struct error error;
    bool accepted = recording_parse(&recording, bytes, size, "it", &error);
    if (accepted) {
        struct script script;
        struct ranking ranking;
        script_build(&script, &recording);
        ranking_make(&ranking, &script, 2);
        assert_true(ranking.seconds > 0);
        ranking_free(&ranking);
        script_free(&script);
    } else {
        assert_int_equal(error.status, STATUS_USAGE);
    }
    recording_free(&recording);
    return accepted;
}

TEST(any_events_can_be_replayed_and_any_records_read) {
    static uint8_t plain[1 << 16];
    static uint8_t file[1 << 16];
    uint64_t refused = 0;
    for (uint64_t seed = 0; seed < cases(); seed++) {
        uint64_t dice = seed << 32;
        play_begin(NULL);
        play_nonsense(&dice);
        play_end(1);
        size_t size;
        const uint8_t *bytes = writer_bytes(play.writer, &size);
        assert_true(analyse(bytes, size));
        /* Under the checksum, which would otherwise catch every change. */
        size_t length = ZSTD_decompress(plain, sizeof plain, bytes + RECORDING_HEADER_SIZE,
                                        size - RECORDING_HEADER_SIZE);
        assert_false(ZSTD_isError(length));
        memcpy(file, bytes, RECORDING_HEADER_SIZE);
        for (int change = 0; change < 3; change++) {
            plain[roll(&dice, (int64_t)length)] ^= (uint8_t)(1 << roll(&dice, 8));
            size = ZSTD_compress(file + RECORDING_HEADER_SIZE, sizeof file - RECORDING_HEADER_SIZE,
                                 plain, length, 1);
            refused += !analyse(file, RECORDING_HEADER_SIZE + size);
        }
        play_forget(NULL);
    }
    assert_in_range(refused, 1, 3 * cases() - 1);
}

TEST(a_file_cut_anywhere_is_read_to_its_last_whole_frame) {
    size_t ends[3];
    for (int frame = 0; frame < 3; frame++) {
        play_compute(1, "main", 10 * MS);
        writer_flush(play.writer);
        writer_bytes(play.writer, &ends[frame]);
    }
    size_t size;
    const uint8_t *bytes = writer_bytes(play.writer, &size);
    for (size_t cut = 0; cut <= size; cut++) {
        struct recording recording;
        struct error error;
        size_t frames = (cut >= ends[0]) + (cut >= ends[1]) + (cut >= ends[2]);
        assert_int_equal(recording_parse(&recording, bytes, cut, "it", &error), frames > 0);
        assert_int_equal(recording.event_count, frames ? 2 + 10 * frames : 1);
        assert_false(recording.ended);
        recording_free(&recording);
    }
}

TEST(a_changed_byte_never_gives_other_events) {
    play_compute(1, "main", 30 * MS);
    play_end(1);
    size_t size;
    uint8_t *bytes = (uint8_t *)writer_bytes(play.writer, &size);
    for (size_t place = 0; place < size; place++) {
        struct recording recording;
        struct error error;
        bytes[place] ^= 0x10;
        if (recording_parse(&recording, bytes, size, "it", &error)) {
            assert_int_equal(recording.event_count, play.recording.event_count);
            assert_int_equal(recording.events[30].at, play.recording.events[30].at);
        } else if (place >= RECORDING_MAGIC_SIZE && place < RECORDING_HEADER_SIZE) {
            assert_non_null(strstr(error.text, "upgrade"));
        }
        bytes[place] ^= 0x10;
        recording_free(&recording);
    }
}

/* A profile of examples/prime_cache.c on two cores. */
TEST(a_stored_recording_of_format_1_opens_whole) {
    struct error error;
    assert_true(recording_load(&play.recording, STORED "/recording", &error));
    assert_true(play.recording.ended);
    assert_int_equal(play.recording.thread_count, 1 + 3);
    assert_string_equal(play.recording.regions[0].name, "lookup");
    assert_int_equal(play.recording.regions[0].entries, 4000);
    script_build(&play.script, &play.recording);
    double recorded_ms = (double)play.recording.projected_ns / 1e6;
    assert_float_equal(play_ms(2, FREEDOM_LIKELY, NULL, 0), recorded_ms, recorded_ms / 10);
    assert_float_equal(play_ms(2, FREEDOM_LIKELY, "lock:locks", 0), recorded_ms / 2,
                       recorded_ms / 20);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_events_can_be_replayed_and_any_records_read),
        PLAY_TEST(a_file_cut_anywhere_is_read_to_its_last_whole_frame),
        PLAY_TEST(a_changed_byte_never_gives_other_events),
        PLAY_TEST(a_stored_recording_of_format_1_opens_whole)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
