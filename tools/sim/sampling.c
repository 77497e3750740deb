#include "tools/sim/sampling.h"

#include "common/result_layout.h"
#include "common/sampled_layout.h"
#include "common/text.h"
#include "simulator/sampling/mappings.h"
#include "tools/cli/host.h"
#include "tools/cli/output.h"
#include "tools/cli/region_names.h"
#include "tools/cli/result.h"
#include "tools/sim/pool.h"
#include "tools/sim/sampler.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

struct kitchen {
    const struct sampling_plan *plan;
    struct warming warming; /* the plan's, unless there is no room for that */
    struct sampler sampler;
    struct collection *collection;
    struct error *error;
    size_t done;
    bool unwritten;
};

static const struct sample *sample_at(const struct kitchen *kitchen, size_t index) {
    return kitchen->sampler.strata.items[index].sample;
}

static json_t *cook(void *context, size_t index) {
    const struct kitchen *kitchen = context;
    const struct sample *sample = sample_at(kitchen, index);
    char *path = collection_point_path(kitchen->collection, index);
    struct warming warming = kitchen->warming;
    struct warming_report report = {0};
    unlink(path);
    struct error error;
    warming.length += sampling_warm_up(warming.length);
    enum warming_result result = warming_write(&sample->snapshot, warming, path, &report, &error);
    free(path);
    json_t *markers = json_array();
    for (size_t at = 0; at < report.marks.count; at++) {
        const struct mark *mark = &report.marks.items[at];
        json_array_append_new(markers,
                              json_pack("{so si sb}", "name", document_string(mark->name), "kind",
                                        (int)mark->kind, "tallied", mark->tally != 0));
    }
    free(report.marks.items);
    json_t *point = json_pack("{so}", "markers", markers);
    if (report.room != UINT64_MAX) {
        result_put(point, "room", json_integer((json_int_t)report.room));
    }
    if (result != WARMING_DONE) {
        json_object_update_new(point, json_pack("{so sb}", "reason", document_string(error.text),
                                                "unwritten", result == WARMING_UNWRITTEN));
        return point;
    }
    double pace = 1e9 * pace_measure(&sample->snapshot, sample->probes, sample->probe_count);
    json_object_update_new(
        point, json_pack("{sI sf}", "warming", (json_int_t)report.instructions, "pace", pace));
    return point;
}

/* Takes over `item`. */
static void add_once(json_t *array, json_t *item) {
    size_t index = 0;
    while (index < json_array_size(array) && !json_equal(json_array_get(array, index), item)) {
        index++;
    }
    if (index == json_array_size(array)) {
        json_array_append(array, item);
    }
    json_decref(item);
}

static bool take(void *context, size_t index, json_t *result) {
    struct kitchen *kitchen = context;
    json_t *markers = json_object_get(result, "markers");
    for (size_t at = 0; at < json_array_size(markers); at++) {
        add_once(json_object_get(kitchen->collection->index, "markers"),
                 json_incref(json_array_get(markers, at)));
    }
    if (json_is_true(json_object_get(result, "unwritten"))) {
        kitchen->unwritten = true;
        error_set(kitchen->error, STATUS_FAILED, "%s", text_at(result, "reason"));
    }
    json_object_del(result, "markers");
    json_object_del(result, "unwritten");
    json_object_update(json_array_get(kitchen->collection->points, index), result);
    json_decref(result);
    pool_show("warming: %zu of %zu", ++kitchen->done, kitchen->sampler.strata.count);
    return !kitchen->unwritten;
}

/* Only the mappings of code, which are the same in most snapshots. */
static json_t *image_of(const struct livepoint *snapshot) {
    char *code = must_allocate(strlen(snapshot->maps) + 1, 1);
    char *end = code;
    struct mapping mapping;
    for (const char *line = snapshot->maps, *next = line; mappings_next(&next, &mapping);
         line = next) {
        end = mapping.inode && (mapping.rights & RIGHT_EXECUTE)
                  ? mempcpy(end, line, (size_t)(next - line))
                  : end;
    }
    json_t *image = json_pack("{so so}", "executable", document_string(snapshot->executable),
                              "maps", document_string(code));
    free(code);
    return image;
}

/* Progress in a stretch that was left out goes to the next, and the last has all that remains. */
static json_t *listing_of(const struct sampler *sampler, size_t index) {
    const struct stratum *stratum = &sampler->strata.items[index];
    const struct board *board = &sampler->board;
    uint64_t all = board_units_at(board, INT64_MAX);
    uint64_t from = index ? board_units_at(board, stratum[-1].to_ns) : 0;
    uint64_t to = index + 1 < sampler->strata.count ? board_units_at(board, stratum->to_ns) : all;
    return json_pack("{sf so*}", "cpu_seconds", (double)stratum->span_ns / 1e9, "units",
                     all ? json_integer((json_int_t)(to - from)) : NULL);
}

static void begin_index(struct kitchen *kitchen) {
    const struct sampling_plan *plan = kitchen->plan;
    const struct sampler *sampler = &kitchen->sampler;
    json_t *program = json_array();
    json_t *points = json_array();
    json_t *images = json_array();
    struct map processes = {0};
    for (char *const *word = plan->launch.argv; *word; word++) {
        json_array_append_new(program, document_string(*word));
    }
    for (size_t index = 0; index < sampler->strata.count; index++) {
        json_array_append_new(points, listing_of(sampler, index));
        add_once(images, image_of(&sample_at(kitchen, index)->snapshot));
        map_at(&processes, (uint64_t)sample_at(kitchen, index)->process);
    }
    kitchen->collection->points = points;
    kitchen->collection->index = must_have(json_pack(
        "{si ss so so si so sI sI sf sf sI s[] so so}", "format", COLLECTION_FORMAT, "tool",
        RESULT_TOOL, "id", json_sprintf("%d-%" PRIx64, getpid(), (uint64_t)host_now_ns()),
        "program", program, "cores", (int)(plan->cores ? plan->cores : host_core_count()), "region",
        document_string(plan->warming.region), "length", (json_int_t)kitchen->warming.length,
        "cache_bytes", (json_int_t)plan->warming.cache_size, "cpu_seconds",
        (double)sampler->cpu_ns / 1e9, "paused_seconds", (double)sampler->paused_ns / 1e9,
        "processes", (json_int_t)processes.count, "markers", "images", images, "points", points));
    if (plan->from) {
        result_put(kitchen->collection->index, "from", document_string(plan->from));
    }
    map_free(&processes);
}

static bool cook_all(struct kitchen *kitchen) {
    kitchen->done = 0;
    return pool_run(&(struct pool){kitchen->sampler.strata.count, kitchen->plan->jobs, cook, take,
                                   kitchen},
                    kitchen->error) &&
           !kitchen->unwritten;
}

/* Warming and intervals only go forward, and cannot cross a system call. If many samples meet one,
 * what comes just after it would never be measured. So both are made short beside the usual gap.
 * Returns whether they are. */
static bool shorten(struct kitchen *kitchen) {
    enum { PARTS_OF_A_GAP = 40, SHORTEST = 1000 };
    json_t *points = kitchen->collection->points;
    size_t all = json_array_size(points);
    struct warming *warming = &kitchen->warming;
    double travelled = 0;
    double cut = 0;
    double seconds = 0;
    for (size_t index = 0; index < all; index++) {
        const json_t *point = json_array_get(points, index);
        double span = real_at(point, "cpu_seconds");
        seconds += span;
        cut += has_key(point, "room") ? span : 0;
        travelled +=
            span * (has_key(point, "room") ? real_at(point, "room")
                                           : real_at(point, "warming") + (double)warming->length);
    }
    uint64_t gap = 4 * cut > seconds ? (uint64_t)(2 * travelled / cut) : 0;
    uint64_t part = gap / PARTS_OF_A_GAP > SHORTEST ? gap / PARTS_OF_A_GAP : SHORTEST;

    if (!gap || kitchen->plan->samples == 1 || (warming->most <= part && warming->length <= part)) {
        return false;
    }
    warming->most = warming->most < part ? warming->most : part;
    warming->length = warming->length < part ? warming->length : part;
    result_put(kitchen->collection->index, "length", json_integer((json_int_t)warming->length));
    result_put(kitchen->collection->index, "gap", json_integer((json_int_t)gap));
    for (size_t index = 0; index < all; index++) {
        json_array_set_new(points, index, listing_of(&kitchen->sampler, index));
    }
    return true;
}

static bool check_any(const struct kitchen *kitchen) {
    const json_t *point = NULL;
    for (size_t index = 0; index < json_array_size(kitchen->collection->points) &&
                           (!point || has_key(point, "reason"));
         index++) {
        point = json_array_get(kitchen->collection->points, index);
    }
    return !has_key(point, "reason") ||
           FAIL(kitchen->error, STATUS_FAILED,
                "no sample could be made into a live-point; in the last, %s",
                text_at(point, "reason"));
}

static bool explain_emptiness(const struct kitchen *kitchen) {
    const struct sampler *sampler = &kitchen->sampler;
    const char *program = kitchen->plan->launch.argv[0];
    const struct mark *mark =
        sampler->region ? marks_beginning(&sampler->marks, sampler->region) : NULL;
    struct region_names names = {0};
    for (size_t index = 0; index < sampler->marks.count; index++) {
        region_names_add(&names, sampler->marks.items[index].name,
                         1U << sampler->marks.items[index].kind);
    }
    if (mark && !mark->tally) {
        error_set(kitchen->error, STATUS_FAILED,
                  "no samples: the markers of \"%s\" could not be patched; see `warpsight doctor`, "
                  "and use at most %d regions",
                  mark->name, SAMPLED_MOST_REGIONS);
    } else if (sampler->at_entry) {
        error_set(kitchen->error, STATUS_FAILED,
                  "no live-point: %s never passed a WARP_BEGIN(\"%s\"); check the name", program,
                  sampler->region);
    } else if (!names.count ||
               region_names_check(&names, sampler->region, program, kitchen->error)) {
        error_set(kitchen->error, STATUS_FAILED,
                  "no samples: %s computed for %.0f ms%s; give it more to do", program,
                  (double)sampler->cpu_ns / 1e6,
                  sampler->region ? ", and was never found in that region"
                                  : ", too briefly or only in the kernel");
    }
    region_names_free(&names);
    return false;
}

static bool execute_program(struct kitchen *kitchen, struct launch_outcome *ending) {
    const struct sampling_plan *plan = kitchen->plan;
    struct launch launch = plan->launch;
    char *library = host_find_library("libwarpsight-sampled.so", kitchen->error);
    char *setting = plan->cores ? text_format(SAMPLED_CORES_ENV "=%u", plan->cores) : NULL;
    launch.runtime = library;
    launch.setting = setting;
    launch.started = sampler_start;
    launch.follow = sampler_follow;
    launch.context = &kitchen->sampler;
    bool executed = library &&
                    board_open(&kitchen->sampler.board, kitchen->sampler.region, plan->from != NULL,
                               kitchen->error) &&
                    launch_and_wait(&launch, ending, kitchen->error);
    free(setting);
    free(library);
    if (executed) {
        sampler_finish(&kitchen->sampler, ending->cpu_ns);
    }
    if (executed && kitchen->sampler.failure.status) {
        *kitchen->error = kitchen->sampler.failure;
        return false;
    }
    return executed && (kitchen->sampler.strata.count || explain_emptiness(kitchen));
}

bool sampling_run(const struct sampling_plan *plan, struct collection *collection,
                  struct launch_outcome *ending, struct error *error) {
    *ending = (struct launch_outcome){0};
    if (!collection_begin(collection, plan->directory, error)) {
        return false;
    }
    char *path = text_format("%s/spool", collection->folder);
    struct kitchen kitchen = {
        .plan = plan,
        .warming = plan->warming,
        .collection = collection,
        .error = error,
        .sampler = {.strata = {.wanted = plan->samples, .random = plan->seed},
                    .spool.file = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600),
                    .region = plan->from ? plan->from : plan->warming.region,
                    .at_entry = plan->from != NULL,
                    .host_cores = host_core_count()}};
    if (plan->from) {
        kitchen.warming =
            (struct warming){.length = WARMING_WHOLE, .cache_size = plan->warming.cache_size};
    }
    /* A race can lead away from the scout's pages, and a lone sample has none to stand in for it.
     */
    kitchen.warming.keeps_all = plan->samples == 1;
    bool made = (kitchen.sampler.spool.file >= 0 || output_fail(path, STATUS_USAGE, error)) &&
                unlink(path) == 0 && execute_program(&kitchen, ending);
    if (made) {
        for (size_t index = 0; index < kitchen.sampler.strata.count; index++) {
            spool_drop_changed(
                &kitchen.sampler.spool,
                &((struct sample *)kitchen.sampler.strata.items[index].sample)->snapshot);
        }
        begin_index(&kitchen);
        made = cook_all(&kitchen) && (!shorten(&kitchen) || cook_all(&kitchen)) &&
               check_any(&kitchen) &&
               collection_commit(collection, plan->directory, &kitchen.sampler.spool, error);
    }
    if (!made && strncmp(basename(collection->folder), ".", 1) == 0) {
        collection_remove(collection);
    }
    sampler_free(&kitchen.sampler);
    free(path);
    return made;
}
