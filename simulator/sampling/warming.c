#include "simulator/sampling/warming.h"

#include "common/sampled_layout.h"
#include "simulator/sampling/pruning.h"
#include "simulator/sampling/vdso.h"

#include <stdlib.h>
#include <string.h>

/* A miss costs some hundred cycles, so one in so many instructions changes no figure. */
enum { INSTRUCTIONS_FOR_A_NEW_LINE = 100000, FIRST_CHECK = 1 << 20, REGION_STEP = 1 << 14 };

/* One rehearsal from the snapshot. */
struct attempt {
    struct rehearsal rehearsal;
    struct warming warming;
    const struct livepoint *snapshot;
    struct image image;
    struct marks marks;
    const struct mark *region;
    struct scouting scouting;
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

static bool is_inside(const struct attempt *attempt) {
    for (size_t index = 0; index < attempt->snapshot->thread_count; index++) {
        if (marks_standing((struct peeker){peek, attempt->image.memory}, attempt->region,
                           attempt->snapshot->threads[index].fs_base)
                .depth) {
            return true;
        }
    }
    return false;
}

static uint64_t look(struct rehearsal *rehearsal) {
    struct attempt *attempt = (struct attempt *)rehearsal;
    uint64_t done = rehearsal->instructions;
    while (attempt->region && attempt->steps <= done / REGION_STEP) {
        *APPEND(attempt->inside, attempt->steps) = is_inside(attempt);
    }
    bool enough = rehearsal->count >= 2 * attempt->warming.cache_size / WARM_LINE_SIZE;
    if (done >= attempt->next_check) {
        enough |=
            (rehearsal->count - attempt->lines_at_check) * INSTRUCTIONS_FOR_A_NEW_LINE < done / 2;
        attempt->lines_at_check = rehearsal->count;
        attempt->next_check *= 2;
    }
    attempt->warming.most = enough && done < attempt->warming.most ? done : attempt->warming.most;
    return attempt->warming.most ? attempt->warming.most : 1;
}

/* The instructions from the snapshot until a worker is lost, the run ends or the region is left for
 * long, if that comes before an interval after the rehearsal is over. Otherwise UINT64_MAX. */
static uint64_t room_of(const struct attempt *attempt, bool scouted) {
    enum { LONG_STEPS = 60 };
    const struct outcome *outcome = &attempt->rehearsal.outcome;
    size_t left_at = attempt->steps;
    while (left_at && !attempt->inside[left_at - 1]) {
        left_at--;
    }
    if (attempt->steps - left_at >= LONG_STEPS) {
        return left_at * REGION_STEP;
    }
    if (outcome->losses.worker) {
        return outcome->losses.worker;
    }
    bool ends = outcome->ending != ENDING_LENGTH ||
                (scouted && attempt->scouting.instructions < attempt->warming.length);
    return ends ? attempt->rehearsal.instructions + attempt->scouting.instructions : UINT64_MAX;
}

/* A start just before a thread is lost, or the run ends, would always be at the same kind of place;
 * so it is halfway there. */
static uint64_t better_start(const struct attempt *attempt, uint64_t room) {
    uint64_t start = attempt->rehearsal.instructions;
    uint64_t length = attempt->warming.length;
    uint64_t loss = attempt->rehearsal.outcome.losses.any;
    if (room != UINT64_MAX) {
        start = room > length ? (room - length) / 2 : 0;
    }
    start = loss && loss < start ? loss / 2 : start;
    while (attempt->region && start && !attempt->inside[start / REGION_STEP]) {
        start /= 2;
    }
    return attempt->region && start < attempt->rehearsal.instructions ? start - start % REGION_STEP
                                                                      : start;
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
    if (count) {
        qsort(rehearsal->lines, rehearsal->count, sizeof *rehearsal->lines, by_age);
    }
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

/* Puts a thread that waits in this mark's tally after the marker, where its stack can be followed.
 */
static void end_wait(struct cpu *cpu, const struct mark *mark, struct memory *memory) {
    uint64_t loop = mark->tally + TALLY_WAIT_AT;
    char code[sizeof TALLY_WAIT - 1];
    uint64_t pushed[2];
    if (cpu->pc - loop < sizeof code && peek(memory, loop, code, sizeof code) &&
        memcmp(code, TALLY_WAIT, sizeof code) == 0 &&
        peek(memory, cpu->gprs[GPR_SP], pushed, sizeof pushed)) {
        cpu->gprs[GPR_CX] = pushed[0];
        cpu->gprs[GPR_AX] = pushed[1];
        cpu->gprs[GPR_SP] += sizeof pushed + TALLY_RED_ZONE;
        cpu->pc = mark->site + MARKER_SIZE;
    }
}

/* A rehearsal stops between blocks, so a thread can be at a tally but not within one. Without a
 * rehearsal every page is kept, and such a thread can finish it. */
static void remove_tallies(struct livepoint *point, struct memory *memory) {
    for (const struct mark *mark = point->marks.items;
         mark && mark < point->marks.items + point->marks.count; mark++) {
        for (size_t thread = 0; mark->tally && thread < point->thread_count; thread++) {
            point->threads[thread].pc =
                point->threads[thread].pc == mark->tally ? mark->site : point->threads[thread].pc;
            end_wait(&point->threads[thread], mark, memory);
        }
        memory_write(memory, mark->site, MARKER_NOP, MARKER_SIZE);
    }
}

static struct attempt *new_attempt(const struct livepoint *snapshot, struct warming warming) {
    struct attempt *attempt = must_allocate(1, sizeof *attempt);
    *attempt = (struct attempt){.rehearsal.look = look,
                                .warming = warming,
                                .snapshot = snapshot,
                                .next_check = FIRST_CHECK};
    return attempt;
}

static void free_attempt(struct attempt *attempt) {
    image_free(&attempt->image);
    rehearsal_free(&attempt->rehearsal);
    map_free(&attempt->scouting.used);
    free(attempt->marks.items);
    free(attempt->inside);
    free(attempt);
}

static bool rehearse(struct attempt *attempt, struct error *error) {
    if (!livepoint_image(attempt->snapshot, &attempt->image, error)) {
        return false;
    }
    vdso_replace(attempt->image.memory, vdso_find(attempt->snapshot->maps));
    attempt->marks =
        marks_find((struct peeker){peek, attempt->image.memory}, attempt->snapshot->maps);
    attempt->region =
        attempt->warming.region ? marks_beginning(&attempt->marks, attempt->warming.region) : NULL;
    return attempt->warming.length >= WARMING_WHOLE ||
           rehearsal_run(&attempt->rehearsal, &attempt->image, UINT64_MAX, error);
}

static bool explain_end(const struct outcome *outcome, struct error *error) {
    for (unsigned number = 0; number < KERNEL_CALLS && outcome->ending != ENDING_FAULT; number++) {
        if (outcome->unmodelled[number]) {
            return FAIL(error, STATUS_FAILED, "the program at once calls %s, which is not modelled",
                        kernel_call_name(number, (char[KERNEL_NAME_SIZE]){0}));
        }
    }
    return FAIL(error, STATUS_FAILED, "%s",
                outcome->ending == ENDING_FAULT
                    ? outcome->reason
                    : "every thread at once ends or waits for the outside");
}

/* On fewer cores than threads, each that runs gets further than it does in a rehearsal. */
static bool scout(struct attempt *attempt, struct error *error) {
    enum { MOST_SHARES = 16 };
    const struct outcome *outcome = &attempt->rehearsal.outcome;
    size_t threads = attempt->image.thread_count;
    if (outcome->ending != ENDING_LENGTH || !threads) {
        return explain_end(outcome, error);
    }
    if (attempt->warming.length >= WARMING_WHOLE) {
        attempt->scouting.instructions = UINT64_MAX;
        return true;
    }
    return pruning_scout(&attempt->image,
                         attempt->warming.length *
                             (threads < MOST_SHARES ? threads + 1 : MOST_SHARES),
                         &attempt->scouting, error);
}

/* A rehearsal ends with its running threads first, and lines must follow theirs to its core. */
static void renumber(struct warmth *warmth, const struct livepoint *snapshot,
                     const struct image *image) {
    uint32_t *numbers = must_allocate(snapshot->thread_count, sizeof *numbers);
    for (size_t old = 0; old < snapshot->thread_count; old++) {
        while (numbers[old] < image->thread_count &&
               image->threads[numbers[old]].fs_base != snapshot->threads[old].fs_base) {
            numbers[old]++;
        }
        numbers[old] = numbers[old] < image->thread_count ? numbers[old] : (uint32_t)old;
    }
    for (size_t index = 0; index < warmth->count; index++) {
        warmth->lines[index].thread = numbers[warmth->lines[index].thread];
    }
    free(numbers);
}

static bool write_point(struct attempt *attempt, const char *path, struct error *error) {
    const struct image *image = &attempt->image;
    struct livepoint point = *attempt->snapshot;
    int64_t passed_ns =
        (int64_t)(attempt->rehearsal.outcome.cycles * 1000 / machine_atom(1).megahertz);
    point.threads = image->threads;
    point.thread_count = image->thread_count;
    point.heap_end = image->heap_end;
    point.next_mapping = image->next_mapping;
    point.realtime_ns += passed_ns;
    point.monotonic_ns += passed_ns;
    point.marks = attempt->marks;
    find_openings(&point, image->memory);
    remove_tallies(&point, image->memory);
    point.extents = pruning_choose(image->memory, &attempt->rehearsal,
                                   attempt->warming.keeps_all ? NULL : &attempt->scouting.used,
                                   &point.extent_count);
    point.warmth =
        warmth_of(&attempt->rehearsal, attempt->warming.cache_size, point.warmth.footprint);
    renumber(&point.warmth, attempt->snapshot, image);
    bool written = livepoint_write(&point, image->memory, path, error);
    free(point.extents);
    free(point.openings);
    free(point.warmth.lines);
    return written;
}

enum warming_result warming_write(const struct livepoint *snapshot, struct warming warming,
                                  const char *path, struct warming_report *report,
                                  struct error *error) {
    if (warming.no_smaller && snapshot->warmth.footprint <= warming.cache_size &&
        warming.most > FIRST_CHECK) {
        warming.most = FIRST_CHECK;
    }
    struct attempt *attempt = new_attempt(snapshot, warming);
    bool ran = rehearse(attempt, error);
    uint64_t done = attempt->rehearsal.instructions;
    bool scouted =
        ran && better_start(attempt, room_of(attempt, false)) == done && scout(attempt, error);
    uint64_t room = ran ? room_of(attempt, scouted) : UINT64_MAX;
    warming.most = ran ? better_start(attempt, room) : done;
    if (warming.most != done) {
        free_attempt(attempt);
        attempt = new_attempt(snapshot, warming);
        scouted = rehearse(attempt, error) && scout(attempt, error);
    }
    enum warming_result result = !scouted                            ? WARMING_IMPOSSIBLE
                                 : write_point(attempt, path, error) ? WARMING_DONE
                                                                     : WARMING_UNWRITTEN;
    *report = (struct warming_report){attempt->rehearsal.instructions, room, attempt->marks};
    attempt->marks = (struct marks){0};
    free_attempt(attempt);
    return result;
}
