/* The report's timelines. However long the trace, each is a fixed number of cells that say what
 * share of their time went to each activity, so brief waits are neither lost nor magnified. */
#include "common/text.h"
#include "tools/analysis/usage.h"
#include "tools/report/document.h"
#include "tools/report/html_report.h"

#include <math.h>
#include <stdlib.h>

enum {
    MOST_TIMELINES = 12, /* beside the baseline */
    MOST_LANES = 32,
    MOST_CELLS = 16384,
    MOST_COLUMNS = 4096,
    LEVELS = 20, /* of a share */
    MOST_CRITICAL_PARTS = 6,
    TRACE_EFFORT = 4, /* in plain replays */
};

/* In the order of page/timeline.js. */
enum part { PART_FREE, PART_HOLDING, PART_LOCK, PART_THREAD, PART_OUTSIDE, PART_CRITICAL, PARTS };

struct column {
    double shares[PARTS];
    const struct function *function; /* of the longest stint here */
    double function_share;
};

struct painter {
    struct study *study;
    const struct function **cells;
    uint32_t *lanes; /* by thread */
    size_t lane_count;
    size_t column_count;
    bool crowded; /* the last lane is for many threads */
    json_t *labels;
    uint32_t *label_numbers; /* by function */
};

static int by_weight(const void *a, const void *b, void *context) {
    const double *weights = context;
    double difference = weights[*(const uint32_t *)b] - weights[*(const uint32_t *)a];
    return (difference > 0) - (difference < 0);
}

/* The indexes from 1 to `count` - 1, heaviest first. */
static uint32_t *heaviest(double *weights, size_t count) {
    uint32_t *order = must_allocate(count, sizeof *order);
    for (uint32_t index = 1; index < count; index++) {
        order[index - 1] = index;
    }
    qsort_r(order, count - 1, sizeof *order, by_weight, weights);
    return order;
}

/* Where there are too many threads, the busiest and most critical get lanes of their own. */
static json_t *choose_lanes(struct painter *painter, const struct trace *trace) {
    size_t count = painter->study->recording.thread_count;
    double *weights = must_allocate(count, sizeof *weights);
    for (size_t index = 1; index < trace->count; index++) {
        const struct stint *stint = &trace->stints[index];
        weights[stint->thread] +=
            (double)(stint->critical_to - stint->critical_from +
                     (stint->activity == ACTIVITY_COMPUTING ? stint->to - stint->from : 0));
    }
    painter->crowded = count - 1 > MOST_LANES;
    size_t own_count = painter->crowded ? MOST_LANES - 1 : count - 1;
    uint32_t *order = heaviest(weights, count);
    painter->lanes = must_allocate(count, sizeof *painter->lanes);
    for (size_t index = own_count; index < count - 1; index++) {
        painter->lanes[order[index]] = MOST_LANES - 1;
    }
    const struct function **roots = usage_of_threads(&painter->study->recording);
    json_t *names = json_array();
    for (uint32_t thread = 1; thread < count; thread++) {
        if (!painter->lanes[thread]) {
            char *name = study_thread_name(roots, thread);
            painter->lanes[thread] = (uint32_t)json_array_size(names);
            json_array_append_new(names, document_string(name));
            free(name);
        }
    }
    if (painter->crowded) {
        json_array_append_new(names, json_sprintf("%zu other threads", count - 1 - own_count));
    }
    painter->lane_count = json_array_size(names);
    painter->column_count = MOST_CELLS / (painter->lane_count ? painter->lane_count : 1);
    painter->column_count =
        painter->column_count < MOST_COLUMNS ? painter->column_count : MOST_COLUMNS;
    free(roots);
    free(order);
    free(weights);
    return names;
}

struct stroke {
    double from; /* in columns, as is the next */
    double to;
    double shares[PARTS];
    const struct function *function;
};

static void paint(struct column *lane, size_t count, const struct stroke *stroke) {
    for (size_t at = (size_t)stroke->from; at < count && (double)at < stroke->to; at++) {
        double overlap = fmin(stroke->to, (double)at + 1) - fmax(stroke->from, (double)at);
        for (int part = 0; part < PARTS; part++) {
            lane[at].shares[part] += overlap * stroke->shares[part];
        }
        if (stroke->function && overlap > lane[at].function_share) {
            lane[at].function = stroke->function;
            lane[at].function_share = overlap;
        }
    }
}

static void paint_stint(const struct painter *painter, struct column *columns,
                        const struct stint *stint, double column_ns) {
    static const enum part parts[] = {[ACTIVITY_COMPUTING] = PART_FREE,
                                      [ACTIVITY_LOCK_WAIT] = PART_LOCK,
                                      [ACTIVITY_THREAD_WAIT] = PART_THREAD,
                                      [ACTIVITY_OUTSIDE] = PART_OUTSIDE,
                                      [ACTIVITY_STARTING] = PART_THREAD};
    struct column *lane = &columns[painter->lanes[stint->thread] * painter->column_count];
    double length_ns = (double)vtime_max(1, stint->to - stint->from);
    struct stroke stroke = {.from = (double)stint->from / column_ns,
                            .to = (double)stint->to / column_ns};
    stroke.shares[PART_HOLDING] = (double)stint->held_ns / length_ns;
    stroke.shares[PART_LOCK] = (double)stint->idle_ns / length_ns;
    stroke.shares[parts[stint->activity]] =
        fmax(0, 1 - stroke.shares[PART_HOLDING] - stroke.shares[PART_LOCK]);
    stroke.function = usage_of_stint(&painter->study->script, painter->cells, stint);
    paint(lane, painter->column_count, &stroke);
    paint(lane, painter->column_count,
          &(struct stroke){.from = (double)stint->critical_from / column_ns,
                           .to = (double)stint->critical_to / column_ns,
                           .shares = {[PART_CRITICAL] = 1}});
}

static uint32_t label_of(struct painter *painter, const struct function *function) {
    if (function && !painter->label_numbers[function->id]) {
        char *name = text_format("%.200s", function->name);
        painter->label_numbers[function->id] = (uint32_t)json_array_size(painter->labels);
        json_array_append_new(painter->labels, document_string(name));
        free(name);
    }
    return function ? painter->label_numbers[function->id] : 0;
}

static double filled(const struct column *column) {
    double sum = 0;
    for (int part = 0; part < PART_CRITICAL; part++) {
        sum += column->shares[part];
    }
    return sum;
}

/* For each run of equal columns: its length, the level of each part, and its label. */
static json_t *encode_lane(struct painter *painter, const struct column *lane) {
    double fullest = 1;
    for (size_t at = 0; at < painter->column_count; at++) {
        fullest = fmax(fullest, filled(&lane[at]));
    }
    json_t *numbers = json_array();
    json_t *length = NULL;
    long before[PARTS + 1] = {0};
    for (const struct column *column = lane; column < lane + painter->column_count; column++) {
        long values[PARTS + 1];
        /* Rounding the running sum keeps the total right. */
        double sum = 0;
        for (int part = 0; part < PART_CRITICAL; part++) {
            values[part] = -lround(sum);
            sum += column->shares[part] / fullest * LEVELS;
            values[part] += lround(sum);
        }
        values[PART_CRITICAL] = lround(column->shares[PART_CRITICAL] * LEVELS);
        values[PARTS] = label_of(painter, column->function);
        if (length && memcmp(values, before, sizeof values) == 0) {
            json_integer_set(length, json_integer_value(length) + 1);
            continue;
        }
        json_array_append_new(numbers, length = must_have(json_integer(1)));
        for (size_t index = 0; index < COUNT_OF(values); index++) {
            json_array_append_new(numbers, json_integer(before[index] = values[index]));
        }
    }
    return numbers;
}

static json_t *critical_parts(const struct painter *painter, const struct question *question) {
    static const char *const waits[] = {[ACTIVITY_COMPUTING] = "code with no samples",
                                        [ACTIVITY_LOCK_WAIT] = "locks",
                                        [ACTIVITY_THREAD_WAIT] = "waking up",
                                        [ACTIVITY_OUTSIDE] = "the outside",
                                        [ACTIVITY_STARTING] = "starting threads"};
    const struct recording *recording = &painter->study->recording;
    double *weights = usage_of_critical_path(&painter->study->script, question);
    size_t count = recording->function_count + COUNT_OF(waits);
    uint32_t *order = heaviest(weights, count);
    json_t *list = json_array();
    for (size_t index = 0; index < MOST_CRITICAL_PARTS && index < count - 1; index++) {
        size_t at = order[index];
        double share = weights[at] / (double)vtime_max(1, question->trace->end);
        bool is_code = at < recording->function_count;
        if (share >= 0.01) {
            json_array_append_new(
                list, json_pack("{so sb sf}", "name",
                                document_string(is_code ? recording->functions[at]->function.name
                                                        : waits[at - recording->function_count]),
                                "is_code", is_code, "share", share));
        }
    }
    free(order);
    free(weights);
    return list;
}

static json_t *timeline_of(struct painter *painter, const struct question *question,
                           const char *warp) {
    const struct trace *trace = question->trace;
    double column_ns = (double)vtime_max(1, trace->end) / (double)painter->column_count;
    struct column *columns =
        must_allocate(painter->lane_count * painter->column_count, sizeof *columns);
    for (size_t index = 1; index < trace->count; index++) {
        paint_stint(painter, columns, &trace->stints[index], column_ns);
    }
    json_t *lanes = json_array();
    for (size_t lane = 0; lane < painter->lane_count; lane++) {
        json_array_append_new(lanes, encode_lane(painter, &columns[lane * painter->column_count]));
    }
    free(columns);
    return json_pack("{ss? sf so so}", "warp", warp, "seconds", question->seconds, "lanes", lanes,
                     "critical", critical_parts(painter, question));
}

void html_add_timelines(json_t *data, struct study *study, const struct question *baseline) {
    enum { AT_ONCE = 2 }; /* a long recording's traces are large */
    struct painter painter = {.study = study,
                              .cells = usage_of_cells(&study->script),
                              .labels = json_pack("[s]", ""),
                              .label_numbers =
                                  must_allocate(study->recording.function_count, sizeof(uint32_t))};
    json_t *names = choose_lanes(&painter, baseline->trace);
    json_t *list = json_pack("[o]", timeline_of(&painter, baseline, NULL));
    size_t count = study_affordable(study, TRACE_EFFORT, MOST_TIMELINES);
    for (size_t first = 0; first < count; first += AT_ONCE) {
        struct trace traces[AT_ONCE] = {0};
        struct question questions[AT_ONCE];
        size_t asked = 0;
        for (; asked < AT_ONCE && first + asked < count; asked++) {
            questions[asked] = study_question(study, &study->changes[first + asked]);
            questions[asked].trace = &traces[asked];
        }
        replay_answer(&study->script, questions, asked);
        for (size_t index = 0; index < asked; index++) {
            if (questions[index].seconds > 0) {
                json_array_append_new(list,
                                      timeline_of(&painter, &questions[index],
                                                  study->changes[first + index].finding->warp));
            }
            trace_free(&traces[index]);
        }
    }
    json_object_set_new(data, "threads",
                        json_pack("{so so si si sf so}", "names", names, "labels", painter.labels,
                                  "columns", (int)painter.column_count, "levels", LEVELS,
                                  "tail_seconds", (double)study->script.tail_ns / 1e9, "timelines",
                                  list));
    free(painter.label_numbers);
    free(painter.lanes);
    free(painter.cells);
}
