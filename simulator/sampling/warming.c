#include "simulator/sampling/warming.h"

#include "simulator/sampling/pruning.h"
#include "simulator/sampling/vdso.h"

#include <stdlib.h>
#include <string.h>

/* A miss costs some hundred cycles, so one in so many instructions changes no figure. */
enum { INSTRUCTIONS_FOR_A_NEW_LINE = 100000, FIRST_CHECK = 1 << 20, REGION_STEP = 1 << 14 };

struct scout {
    struct rehearsal rehearsal;
    struct warming warming;
    const struct livepoint *snapshot;
    struct memory *memory;
    const struct mark *region;
    uint64_t reach; /* beyond the start */
    uint64_t start; /* zero until it is chosen */
    uint64_t next_check;
    size_t lines_at_check;
    bool *inside; /* the region, at each step */
    size_t steps;
};

static bool peek(void *context, uint64_t address, void *bytes, size_t size) {
    const struct memory *memory = context;
    for (size_t done = 0, piece; done < size; done += piece) {
        piece = MEMORY_PAGE - (address + done) % MEMORY_PAGE;
        piece = piece < size - done ? piece : size - done;
        if (!memory_rights(memory, address + done)) {
            return false;
        }
        memcpy((char *)bytes + done, memory->guess + memory_offset(memory, address + done), piece);
    }
    return true;
}

static bool is_inside(const struct scout *scout) {
    for (size_t index = 0; index < scout->snapshot->thread_count; index++) {
        if (marks_standing((struct peeker){peek, scout->memory}, scout->region,
                           scout->snapshot->threads[index].fs_base)
                .depth) {
            return true;
        }
    }
    return false;
}

static uint64_t look(struct rehearsal *rehearsal) {
    struct scout *scout = (struct scout *)rehearsal;
    uint64_t done = rehearsal->instructions;
    while (scout->region && scout->steps <= done / REGION_STEP) {
        *APPEND(scout->inside, scout->steps) = is_inside(scout);
    }
    if (!scout->start) {
        bool enough = done >= scout->warming.most ||
                      rehearsal->count >= 2 * scout->warming.cache_size / WARM_LINE_SIZE;
        if (done >= scout->next_check) {
            enough |=
                (rehearsal->count - scout->lines_at_check) * INSTRUCTIONS_FOR_A_NEW_LINE < done / 2;
            scout->lines_at_check = rehearsal->count;
            scout->next_check *= 2;
        }
        scout->start = enough ? done : 0;
    }
    return scout->start ? scout->start + scout->reach : UINT64_MAX;
}

/* A start just before a thread is lost, or the run ends, would always be at the same kind of place;
 * so it is halfway there. */
static uint64_t choose_start(const struct scout *scout) {
    const struct outcome *outcome = &scout->rehearsal.outcome;
    uint64_t done = scout->rehearsal.instructions;
    uint64_t length = scout->warming.length;
    uint64_t start = scout->start ? scout->start : done;
    if (outcome->ending != ENDING_LENGTH && start + length > done) {
        start = done > length ? (done - length) / 2 : 0;
    }
    if (outcome->first_loss && outcome->first_loss < start) {
        start = outcome->first_loss / 2;
    }
    while (scout->region && start && !scout->inside[start / REGION_STEP]) {
        start /= 2;
    }
    return scout->region ? start - start % REGION_STEP : start;
}

static int by_age(const void *left, const void *right) {
    const struct used_line *a = left;
    const struct used_line *b = right;
    return a->when != b->when ? (a->when > b->when) - (a->when < b->when)
                              : (a->number > b->number) - (a->number < b->number);
}

static struct warmth warmth_of(struct rehearsal *rehearsal, uint64_t cache_size,
                               uint64_t footprint) {
    size_t most = 2 * cache_size / WARM_LINE_SIZE;
    size_t count = rehearsal->count < most ? rehearsal->count : most;
    struct warmth warmth = {must_allocate(count, sizeof *warmth.lines), count, footprint};
    qsort(rehearsal->lines, rehearsal->count, sizeof *rehearsal->lines, by_age);
    for (size_t index = 0; index < count; index++) {
        const struct used_line *line = &rehearsal->lines[rehearsal->count - count + index];
        warmth.lines[index] =
            (struct warm_line){line->number * WARM_LINE_SIZE, line->thread, line->use};
    }
    return warmth;
}

/* Of the regions that a thread is in, only the one that began last is known to be the innermost. */
static void find_openings(struct livepoint *point, struct memory *memory) {
    for (int latest = 0; latest < 2; latest++) {
        for (uint32_t index = 0; index < point->marks.count; index++) {
            const struct mark *mark = &point->marks.items[index];
            bool is_first = marks_beginning(&point->marks, mark->name) == mark;
            for (uint32_t thread = 0; is_first && thread < point->thread_count; thread++) {
                struct marks_standing standing = marks_standing((struct peeker){peek, memory}, mark,
                                                                point->threads[thread].fs_base);
                if (standing.depth && standing.is_latest == latest) {
                    *APPEND(point->openings, point->opening_count) =
                        (struct opening){thread, index, standing.depth};
                }
            }
        }
    }
}

/* A rehearsal stops between blocks, so a thread can be at a tally but not within one. */
static void remove_tallies(struct livepoint *point, struct memory *memory) {
    for (const struct mark *mark = point->marks.items;
         mark && mark < point->marks.items + point->marks.count; mark++) {
        for (size_t thread = 0; mark->tally && thread < point->thread_count; thread++) {
            point->threads[thread].pc =
                point->threads[thread].pc == mark->tally ? mark->site : point->threads[thread].pc;
        }
        memory_write(memory, mark->site, MARKER_NOP, MARKER_SIZE);
    }
}

static bool begin(const struct livepoint *snapshot, struct image *image, struct error *error) {
    if (!livepoint_image(snapshot, image, error)) {
        return false;
    }
    vdso_replace(image->memory, vdso_find(snapshot->maps));
    return true;
}

static enum warming_result write_at(const struct scout *scout, struct marks marks, uint64_t start,
                                    const char *path, struct error *error) {
    const struct livepoint *snapshot = scout->snapshot;
    struct rehearsal *rehearsal = must_allocate(1, sizeof *rehearsal);
    struct image image;
    enum warming_result result = WARMING_IMPOSSIBLE;
    if (begin(snapshot, &image, error) &&
        rehearsal_run(rehearsal, &image, start ? start : 1, error) &&
        (rehearsal->outcome.ending != ENDING_FAULT ||
         FAIL(error, STATUS_FAILED, "%s", rehearsal->outcome.reason)) &&
        (rehearsal->outcome.ending != ENDING_IDLE ||
         FAIL(error, STATUS_FAILED,
              "every thread soon ends, waits for good or makes a system call that is not "
              "modelled"))) {
        struct livepoint point = *snapshot;
        point.threads = image.threads;
        point.thread_count = image.thread_count;
        point.heap_end = image.heap_end;
        point.next_mapping = image.next_mapping;
        int64_t passed_ns = (int64_t)(rehearsal->outcome.cycles * 1000 / machine_atom(1).megahertz);
        point.realtime_ns += passed_ns;
        point.monotonic_ns += passed_ns;
        point.marks = marks;
        find_openings(&point, image.memory);
        remove_tallies(&point, image.memory);
        point.extents =
            pruning_choose(image.memory, rehearsal, &scout->rehearsal, start, &point.extent_count);
        point.warmth = warmth_of(rehearsal, scout->warming.cache_size, snapshot->warmth.footprint);
        result =
            livepoint_write(&point, image.memory, path, error) ? WARMING_DONE : WARMING_UNWRITTEN;
        free(point.extents);
        free(point.openings);
        free(point.warmth.lines);
    }
    image_free(&image);
    rehearsal_free(rehearsal);
    free(rehearsal);
    return result;
}

enum warming_result warming_write(const struct livepoint *snapshot, struct warming warming,
                                  const char *path, struct warming_report *report,
                                  struct error *error) {
    enum { MOST_SHARES = 16 };
    /* On fewer cores than threads, each that runs gets further than it does in a rehearsal. */
    size_t shares = snapshot->thread_count < MOST_SHARES ? snapshot->thread_count + 1 : MOST_SHARES;
    struct scout *scout = must_allocate(1, sizeof *scout);
    *scout = (struct scout){.rehearsal.look = look,
                            .warming = warming,
                            .snapshot = snapshot,
                            .reach = warming.length * shares,
                            .next_check = FIRST_CHECK};
    struct image image;
    struct marks marks = {0};
    bool scouted = begin(snapshot, &image, error);
    if (scouted) {
        marks = marks_find((struct peeker){peek, image.memory}, snapshot->maps);
        scout->memory = image.memory;
        scout->region = warming.region ? marks_beginning(&marks, warming.region) : NULL;
        scouted = rehearsal_run(&scout->rehearsal, &image, UINT64_MAX, error);
    }
    image_free(&image);
    *report = (struct warming_report){scouted ? choose_start(scout) : 0, marks};
    enum warming_result result =
        scouted ? write_at(scout, marks, report->instructions, path, error) : WARMING_IMPOSSIBLE;
    rehearsal_free(&scout->rehearsal);

    free(scout->inside);
    free(scout);
    return result;
}
