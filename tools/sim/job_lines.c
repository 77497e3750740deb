/* Names a simulation's contended cache lines, and the code that fights for them. */
#include "common/text.h"
#include "simulator/sampling/mappings.h"
#include "tools/cli/result.h"
#include "tools/report/document.h"
#include "tools/sim/job.h"

#include <inttypes.h>
#include <stdlib.h>

static const char *area_of(const char *maps, uint64_t address) {
    for (struct mapping mapping; mappings_next(&maps, &mapping);) {
        if (address >= mapping.from && address < mapping.to) {
            return strcmp(mapping.path, "[stack]") == 0  ? "stack"
                   : strcmp(mapping.path, "[heap]") == 0 ? "heap"
                   : mapping.inode                       ? "data"
                                                         : "mapped";
        }
    }
    return "mapped";
}

/* The variables that the used parts of the line lie in, such as "hits, misses" or "table+128". */
static char *name_of(const struct atlas *atlas, const struct shared_line *line,
                     unsigned line_size) {
    char name[512] = "";
    unsigned part_size = (line_size + SHARING_PARTS - 1) / SHARING_PARTS;
    struct span span = {0};
    for (uint64_t left = line->used; left; left &= left - 1) {
        uint64_t address = line->address + (uint64_t)__builtin_ctzll(left) * part_size;
        const char *variable =
            address < span.to ? NULL : space_variable_at(atlas->space, address, &span);
        if (variable) {
            text_append(name, sizeof name, "%s%.100s", *name ? ", " : "", variable);
        }
        if (variable && span.from < line->address) {
            text_append(name, sizeof name, "+%" PRIu64, line->address - span.from);
        }
    }
    return *name ? text_valid(name)
                 : text_format("%s %#" PRIx64, area_of(atlas->point->maps, line->address),
                               line->address);
}

/* An atomic of a library's header is not where users would look. */
static const struct frame *frame_at(struct space *space, uint64_t pc) {
    const struct place *place = space_place_at(space, pc);
    const struct frame *frame = place->frames;
    while (frame->function->origin != ORIGIN_PROGRAM && frame + 1 < place->frames + place->count) {
        frame++;
    }
    return frame;
}

static void add_site(const struct atlas *atlas, const struct shared_site *site, json_t *line) {
    const struct frame *frame = frame_at(atlas->space, site->pc);
    char *name = text_format("%s:%u:%s", frame->file, frame->line, frame->function->spelling);
    char *key = text_valid(name);
    json_t *item = document_member(document_member(line, "sites"), key);
    json_object_set_new(item, "function", document_string(frame->function->spelling));
    json_object_set_new(item, "file", document_string(frame->file));
    json_object_set_new(item, "line", json_integer(frame->line));
    result_add_count(item, "stall", (json_int_t)site->stall);
    free(key);
    free(name);
}

json_t *job_lines(const struct atlas *atlas, const struct sharing *sharing, unsigned line_size) {
    enum { LEAST_SHARE = 1000 }; /* of the misses, inverted */
    json_t *lines = json_object();
    json_t **items = must_allocate(sharing->line_count, sizeof(json_t *));
    uint64_t *misses = must_allocate(sharing->line_count, sizeof *misses);
    uint64_t all = 0;
    for (size_t index = 0; index < sharing->site_count; index++) {
        misses[sharing->sites[index].line] += sharing->sites[index].misses;
        all += sharing->sites[index].misses;
    }
    for (size_t index = 0; index < sharing->site_count; index++) {
        const struct shared_site *site = &sharing->sites[index];
        const struct shared_line *line = &sharing->lines[site->line];
        if (!site->misses || misses[site->line] * LEAST_SHARE < all) {
            continue;
        }
        if (!items[site->line]) {
            char *name = name_of(atlas, line, line_size);
            char *key = text_format("%#" PRIx64, line->address);
            int cores = 0;
            for (size_t word = 0; word < COUNT_OF(line->cores); word++) {
                cores += __builtin_popcountll(line->cores[word]);
            }
            items[site->line] = json_pack("{ss si}", "name", name, "cores", cores);
            json_object_set_new(lines, key, items[site->line]);
            free(key);
            free(name);
        }
        result_add_count(items[site->line], "misses", (json_int_t)site->misses);
        result_add_count(items[site->line], "false_misses",
                         (json_int_t)(sharing_is_false(sharing, site) ? site->misses : 0));
        result_add_count(items[site->line], "stall", (json_int_t)site->stall);
        add_site(atlas, site, items[site->line]);
    }
    free(misses);
    free(items);
    return lines;
}
