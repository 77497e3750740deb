#include "simulator/sampling/pruning.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    NEIGHBOURHOOD = 8 * MEMORY_PAGE,
    SMALL_RUN = 16 * MEMORY_PAGE,  /* kept even if nothing in it was used */
    SMALL_CODE = 64 * MEMORY_PAGE, /* likewise */
    SPARE_BYTES = 8 << 20,         /* for data that is kept whole, and for each run of code */
};

struct extents {
    struct extent *items;
    size_t count;
};

/* Sends its instructions, and then the neighbourhoods that it used. */
static _Noreturn void scout(struct image *image, uint64_t length, FILE *stream) {
    struct rehearsal *rehearsal = must_allocate(1, sizeof *rehearsal);
    struct error error;
    struct map sent = {0};
    bool ran = rehearsal_run(rehearsal, image, length, &error);
    fwrite(rehearsal->outcome.losses.worker ? &rehearsal->outcome.losses.worker
                                            : &rehearsal->instructions,
           sizeof(uint64_t), 1, stream);
    for (size_t index = 0; index < rehearsal->count; index++) {
        uint64_t neighbourhood = rehearsal->lines[index].number * WARM_LINE_SIZE / NEIGHBOURHOOD;
        if (!(*map_at(&sent, neighbourhood))++) {
            fwrite(&neighbourhood, sizeof neighbourhood, 1, stream);
        }
    }
    _exit(!ran || fflush(stream) != 0);
}

bool pruning_scout(struct image *image, uint64_t length, struct scouting *scouting,
                   struct error *error) {
    int ends[2];
    int status = -1;
    *scouting = (struct scouting){0};
    if (pipe(ends) != 0) {
        return FAIL(error, STATUS_FAILED, "cannot start a scout: %s", strerror(errno));
    }
    pid_t pid = fork();
    if (pid == 0) {
        close(ends[0]);
        scout(image, length, must_have(fdopen(ends[1], "w")));
    }
    close(ends[1]);
    FILE *stream = must_have(fdopen(ends[0], "r"));
    bool heard = fread(&scouting->instructions, sizeof(uint64_t), 1, stream) == 1;
    for (uint64_t neighbourhood; fread(&neighbourhood, sizeof neighbourhood, 1, stream) == 1;) {
        *map_at(&scouting->used, neighbourhood) = 1;
    }
    fclose(stream);
    return (pid > 0 && waitpid(pid, &status, 0) == pid && heard && status == 0) ||
           FAIL(error, STATUS_FAILED, "the scout's process failed; is memory short?");
}

static void add_page(struct extents *extents, uint64_t page, int file, unsigned rights) {
    struct extent *last = extents->count ? &extents->items[extents->count - 1] : NULL;
    if (last && last->from + last->size == page && last->file == file && last->rights == rights) {
        last->size += MEMORY_PAGE;
    } else {
        *APPEND(extents->items, extents->count) =
            (struct extent){page, MEMORY_PAGE, 0, file, rights};
    }
}

static int by_start(const void *left, const void *right) {
    const struct memory_span *a = left;
    const struct memory_span *b = right;
    return (a->from > b->from) - (a->from < b->from);
}

static struct extents all_runs(struct memory *memory) {
    struct extents runs = {0};
    uint64_t page = 0;
    qsort(memory->spans, memory->span_count, sizeof *memory->spans, by_start);
    for (size_t index = 0; index < memory->span_count; index++) {
        const struct memory_span *span = &memory->spans[index];
        for (page = page > span->from ? page : span->from; page < span->to; page += MEMORY_PAGE) {
            bool filled = memory->filled[memory_offset(memory, page) >> MEMORY_PAGE_BITS];
            if (memory_rights(memory, page)) {
                add_page(&runs, page, filled ? 0 : EXTENT_ZEROES, memory_rights(memory, page));
            }
        }
    }
    return runs;
}

static bool is_used(const struct map *used, const struct extent *run) {
    for (uint64_t at = run->from / NEIGHBOURHOOD; at <= (run->from + run->size - 1) / NEIGHBOURHOOD;
         at++) {
        if (map_get(used, at)) {
            return true;
        }
    }
    return false;
}

static bool may_stay_whole(const struct map *used, const struct extent *run) {
    return run->file != EXTENT_ZEROES &&
           (run->size <= (run->rights & RIGHT_EXECUTE ? SMALL_CODE : SMALL_RUN) ||
            is_used(used, run));
}

/* The size up to which such runs all fit. */
static uint64_t largest_whole(const struct map *used, const struct extents *runs) {
    for (uint64_t largest = SPARE_BYTES;; largest /= 2) {
        uint64_t bytes = 0;
        for (const struct extent *run = runs->items; run < runs->items + runs->count; run++) {
            bytes +=
                run->size <= largest && !(run->rights & RIGHT_EXECUTE) && may_stay_whole(used, run)
                    ? run->size
                    : 0;
        }
        if (bytes <= SPARE_BYTES) {
            return largest;
        }
    }
}

struct extent *pruning_choose(struct memory *memory, const struct rehearsal *past,
                              const struct map *used, size_t *count) {
    for (size_t index = 0; index < past->count; index++) {
        uint64_t offset = memory_offset(memory, past->lines[index].number * WARM_LINE_SIZE);
        memory->filled[offset >> MEMORY_PAGE_BITS] |= past->lines[index].use == USE_STORE;
    }
    struct extents runs = all_runs(memory);
    if (!used) {
        *count = runs.count;
        return runs.items;
    }
    struct extents kept = {0};
    uint64_t largest = runs.count ? largest_whole(used, &runs) : 0;
    for (size_t index = 0; index < runs.count; index++) {
        const struct extent *run = &runs.items[index];
        if (run->file == EXTENT_ZEROES ||
            (run->size <= (run->rights & RIGHT_EXECUTE ? SPARE_BYTES : largest) &&
             may_stay_whole(used, run))) {
            *APPEND(kept.items, kept.count) = *run;
            continue;
        }
        for (uint64_t page = run->from; page < run->from + run->size; page += MEMORY_PAGE) {
            if (map_get(used, page / NEIGHBOURHOOD)) {
                add_page(&kept, page, run->file, run->rights);
            }
        }
    }
    free(runs.items);

    *count = kept.count;
    return kept.items;
}
