#include "tools/report/stamps.h"

#include "common/map.h"
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/source_text.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define NEWER "newer_than_program"

enum { MOST_FILES = 1000 };

static json_t *hexadecimal(uint64_t value) { return json_sprintf("%016" PRIx64, value); }

/* A marker has its file as the compiler was given it, which may be relative to the build. */
static void complete_path(json_t *region, const struct recording *recording) {
    char *given = text_unescaped(text_at(region, "file"));
    const char *ending = given;
    while (strncmp(ending, "../", 3) == 0) {
        ending += 3;
    }
    const char *whole = NULL;
    bool unique = true;
    for (size_t index = 1; *given && recording && index < recording->node_count; index++) {
        const char *file = recording->nodes[index].frame.file;
        if (function_path_matches(file, ending)) {
            unique &= !whole || whole == file;
            whole = file;
        }
    }
    char *real = *given && *given != '/' ? realpath(given, NULL) : NULL;
    if ((whole && unique) || real) {
        json_object_set_new(region, "file", document_string(whole && unique ? whole : real));
    }
    free(real);
    free(given);
}

static void place_region(json_t *item, const json_t *regions) {
    const json_t *region = document_find(regions, "name", text_at(item, "name"));
    if (*text_at(region, "file") && json_is_null(json_object_get(item, "file")) &&
        strncmp(text_at(item, "warp"), text_at(item, "name"), strlen(text_at(item, "name"))) == 0) {
        json_object_set(item, "file", json_object_get(region, "file"));
        json_object_set(item, "line", json_object_get(region, "line"));
    }
}

static json_t *stamp_of(json_t *stamps, const char *file) {
    json_t *stamp = json_object_get(stamps, file);
    if (!stamp && *file && json_object_size(stamps) < MOST_FILES) {
        stamp = must_have(
            json_pack("{ss sn s{} s[]}", "file", file, "fingerprint", "lines", "sampled"));
        json_object_set_new(stamps, file, stamp);
    }
    return stamp;
}

static void want_number(json_t *stamp, long long line) {
    char key[24];
    snprintf(key, sizeof key, "%lld", line);
    if (line > 0) {
        json_object_set_new(json_object_get(stamp, "lines"), key, json_null());
    }
}

static void want_line(json_t *stamps, const json_t *item) {
    want_number(stamp_of(stamps, text_at(item, "file")), count_at(item, "line"));
}

static void want_simulated_lines(json_t *stamps, const json_t *simulation) {
    static const char *const tables[] = {"regions", "functions", "lines"};
    for (size_t table = 0; table < COUNT_OF(tables); table++) {
        size_t index;
        const json_t *row;
        json_array_foreach(json_object_get(simulation, tables[table]), index, row) {
            const json_t *sites = json_object_get(row, "sites");
            want_line(stamps, row);
            for (size_t at = 0; at < json_array_size(sites); at++) {
                want_line(stamps, json_array_get(sites, at));
            }
        }
    }
}

static bool is_newer(const char *file, const char *module) {
    struct stat source;
    struct stat program;
    return stat(file, &source) == 0 && stat(module, &program) == 0 &&
           source.st_mtim.tv_sec > program.st_mtim.tv_sec;
}

/* By node: whether it is in the stack of a sample, and not only of a wait or a lock. */
static bool *sampled_nodes(const struct recording *recording) {
    bool *sampled = must_allocate(recording->node_count, sizeof *sampled);
    for (size_t index = 1; index < recording->event_count; index++) {
        const struct event *event = &recording->events[index];
        for (uint32_t node = event->type == EVENT_SAMPLE ? event->label : 0; node && !sampled[node];
             node = recording->nodes[node].parent) {
            sampled[node] = true;
        }
    }
    return sampled;
}

static void want_recorded_files(json_t *stamps, const struct recording *recording) {
    struct map files = {0};
    struct map lines = {0};
    bool *sampled = sampled_nodes(recording);
    for (size_t index = 1; index < recording->node_count; index++) {
        const struct frame *frame = &recording->nodes[index].frame;
        if (frame->function->origin != ORIGIN_PROGRAM || !frame->line) {
            continue;
        }
        char *file = text_valid(frame->file);
        json_t *stamp = stamp_of(stamps, file);
        if (sampled[index] &&
            !(*map_at(&lines, map_combine((uintptr_t)frame->file, frame->line)))++) {
            want_number(stamp, frame->line);
            json_array_append_new(json_object_get(stamp, "sampled"), json_integer(frame->line));
        }
        if (!(*map_at(&files, (uintptr_t)frame->file))++ &&
            is_newer(frame->file, frame->function->module)) {
            json_object_set_new(stamp, NEWER, json_true());
        }
        free(file);
    }
    free(sampled);
    map_free(&files);
    map_free(&lines);
}

static bool mentions(const char *program, const char *name) {
    struct stat status;
    int file = open(program, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) {
        return false;
    }
    size_t size = fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    if (bytes == MAP_FAILED) {
        return false;
    }
    bool found = memmem(bytes, size, name, strlen(name) + 1) != NULL;
    munmap(bytes, size);
    return found;
}

/* Without a recording no file's module is known, but an executable names its own sources. */
static void compare_with_program(json_t *stamp, const json_t *result) {
    const json_t *words = json_object_get(json_object_get(result, "configuration"), "program");
    char *program = text_unescaped(text_of(json_array_get(words, 0)));
    char *path = text_unescaped(text_at(stamp, "file"));
    if (is_newer(path, program) && mentions(program, basename(path))) {
        json_object_set_new(stamp, NEWER, json_true());
    }
    free(path);
    free(program);
}

static void warn_of_newer(json_t *result, const json_t *list) {
    size_t index;
    const json_t *stamp;
    json_array_foreach(list, index, stamp) {
        if (has_key(stamp, NEWER)) {
            json_array_append_new(
                json_object_get(result, "warnings"),
                json_sprintf("%s is newer than the program, so line numbers may be off; rebuild it",
                             text_at(stamp, "file")));
            return;
        }
    }
}

static void fill(json_t *stamp) {
    char *path = text_unescaped(text_at(stamp, "file"));
    json_t *lines = json_object_get(stamp, "lines");
    struct source_text text;
    if (source_text_read(&text, path)) {
        json_object_set_new(stamp, "fingerprint", hexadecimal(text.fingerprint));
        for (void *at = json_object_iter(lines); at; at = json_object_iter_next(lines, at)) {
            size_t line = strtoul(json_object_iter_key(at), NULL, 10);
            json_object_iter_set_new(lines, at, hexadecimal(source_line_fingerprint(&text, line)));
        }
    } else {
        json_object_clear(lines);
    }
    source_text_free(&text);
    free(path);
}

void stamps_add(json_t *result, const struct recording *recording) {
    json_t *stamps = must_have(json_object());
    json_t *regions = json_object_get(result, "regions");
    json_t *cap = json_object_get(result, "cap");
    size_t index;
    json_t *item;
    json_array_foreach(regions, index, item) { complete_path(item, recording); }
    json_array_foreach(json_object_get(result, "opportunities"), index, item) {
        place_region(item, regions);
        want_line(stamps, item);
    }
    place_region(cap, regions);
    want_line(stamps, cap);
    json_array_foreach(regions, index, item) { want_line(stamps, item); }
    want_simulated_lines(stamps, simulation_of(result));
    if (recording) {
        want_recorded_files(stamps, recording);
    }
    json_t *list = must_have(json_array());
    for (void *at = json_object_iter(stamps); at; at = json_object_iter_next(stamps, at)) {
        if (!recording) {
            compare_with_program(json_object_iter_value(at), result);
        }
        fill(json_object_iter_value(at));
        json_array_append(list, json_object_iter_value(at));
    }
    warn_of_newer(result, list);
    json_object_set_new(result, "sources", list);
    json_decref(stamps);
}
