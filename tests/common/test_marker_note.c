/* The reader of marker notes, on sound and on damaged segments. Each segment is read from a heap
 * block of exactly its size, so that AddressSanitizer sees any read past the end. */
#include "common/marker_note.h"

#include <elf.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

enum { SITE_OFFSET = -4096, BODY_AT = sizeof(Elf64_Nhdr) + 12 };

struct segment {
    char bytes[512];
    size_t size;
};

struct body {
    int32_t site_offset;
    uint32_t kind, line;
    char strings[9];
};
#define BODY_SIZE (offsetof(struct body, strings) + sizeof "name\0f.c")

static void append(struct segment *segment, const void *bytes, size_t size) {
    memcpy(segment->bytes + segment->size, bytes, size);
    segment->size += (size + 3) / 4 * 4;
}

static void add_note(struct segment *segment, const char *owner, uint32_t type, uint32_t kind,
                     size_t body_size) {
    Elf64_Nhdr header = {.n_namesz = strlen(owner) + 1, .n_descsz = body_size, .n_type = type};
    struct body body = {SITE_OFFSET, kind, 40 + kind, "name\0f.c"};
    append(segment, &header, sizeof header);
    append(segment, owner, header.n_namesz);
    append(segment, &body, body_size);
}

static void add_marker(struct segment *segment, uint32_t kind) {
    add_note(segment, "Warpsight", 1, kind, BODY_SIZE);
}

/* Counts the markers in the first `size` bytes, and checks what must hold of any input. */
static size_t count_markers(const struct segment *segment, size_t size) {
    char *copy = malloc(size ? size : 1);
    memcpy(copy, segment->bytes, size);
    size_t count = 0, offset = 0, previous = 0;
    struct marker_note note;
    while (marker_note_next(copy, size, &offset, &note)) {
        assert_true(offset > previous);
        assert_in_range(note.kind, MARKER_BEGIN, MARKER_PROGRESS);
        assert_true(note.name > copy + previous);
        assert_ptr_equal(note.file, note.name + strlen(note.name) + 1);
        assert_true(note.file + strlen(note.file) < copy + offset);
        previous = offset;
        count++;
    }
    assert_false(marker_note_next(copy, size, &offset, &note));
    free(copy);
    return count;
}

static void reads_every_field(void **state) {
    (void)state;
    struct segment segment = {0};
    for (uint32_t kind = MARKER_BEGIN; kind <= MARKER_PROGRESS; kind++) {
        add_marker(&segment, kind);
    }
    size_t offset = 0;
    struct marker_note note;
    for (uint32_t kind = MARKER_BEGIN; kind <= MARKER_PROGRESS; kind++) {
        uintptr_t body = (uintptr_t)segment.bytes + offset + BODY_AT;
        assert_true(marker_note_next(segment.bytes, segment.size, &offset, &note));
        assert_int_equal(note.site, body + SITE_OFFSET);
        assert_int_equal(note.kind, kind);
        assert_int_equal(note.line, 40 + kind);
        assert_string_equal(note.name, "name");
        assert_string_equal(note.file, "f.c");
    }
    assert_false(marker_note_next(segment.bytes, segment.size, &offset, &note));
}

static void skips_foreign_notes_and_unknown_kinds(void **state) {
    (void)state;
    struct segment segment = {0};
    add_note(&segment, "GNU", 1, MARKER_BEGIN, BODY_SIZE);
    add_note(&segment, "Warpsighs", 1, MARKER_BEGIN, BODY_SIZE);
    add_note(&segment, "Warpsight", 2, MARKER_BEGIN, BODY_SIZE);
    add_marker(&segment, MARKER_BEGIN - 1);
    add_marker(&segment, MARKER_PROGRESS + 1);
    assert_int_equal(count_markers(&segment, segment.size), 0);
    add_marker(&segment, MARKER_END);
    assert_int_equal(count_markers(&segment, segment.size), 1);
}

static void skips_a_body_that_stops_short(void **state) {
    (void)state;
    for (size_t body_size = 0; body_size < BODY_SIZE; body_size++) {
        struct segment segment = {0};
        add_note(&segment, "Warpsight", 1, MARKER_BEGIN, body_size);
        add_marker(&segment, MARKER_END);
        assert_int_equal(count_markers(&segment, segment.size), 1);
    }
}

static void a_truncated_segment_gives_its_whole_notes(void **state) {
    (void)state;
    struct segment segment = {0};
    add_marker(&segment, MARKER_BEGIN);
    size_t first_end = BODY_AT + BODY_SIZE, second_end = segment.size + first_end;
    add_marker(&segment, MARKER_END);
    for (size_t size = 0; size <= segment.size; size++) {
        assert_int_equal(count_markers(&segment, size), (size >= first_end) + (size >= second_end));
    }
}

static void damage_spares_the_notes_before_it(void **state) {
    (void)state;
    enum { NOTES = 6 };
    static const uint32_t awkward[] = {0, 1, 10, 13, INT32_MAX, UINT32_MAX - 3, UINT32_MAX};
    struct segment sound = {0};
    for (int i = 0; i < NOTES; i++) {
        add_marker(&sound, MARKER_BEGIN + i % 3);
    }
    unsigned short seed[3] = {1, 2, 3};
    for (int trial = 0; trial < 50000; trial++) {
        struct segment damaged = sound;
        size_t spared = nrand48(seed) % NOTES, from = spared * sound.size / NOTES;
        for (long blows = 1 + nrand48(seed) % 4; blows > 0; blows--) {
            size_t at = from + nrand48(seed) % (sound.size - from);
            if (nrand48(seed) % 2) {
                damaged.bytes[at] = (char)nrand48(seed);
            } else {
                size_t pick = nrand48(seed) % (sizeof awkward / sizeof awkward[0]);
                memcpy(damaged.bytes + at / 4 * 4, &awkward[pick], sizeof awkward[0]);
            }
        }
        assert_in_range(count_markers(&damaged, sound.size - nrand48(seed) % 8), spared, NOTES);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_every_field),
        cmocka_unit_test(skips_foreign_notes_and_unknown_kinds),
        cmocka_unit_test(skips_a_body_that_stops_short),
        cmocka_unit_test(a_truncated_segment_gives_its_whole_notes),
        cmocka_unit_test(damage_spares_the_notes_before_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
