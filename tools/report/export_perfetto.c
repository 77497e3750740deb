/* Chrome's trace event JSON, which Perfetto opens. One process is the replay with no warp, and
 * another that with the best. In each, a first track repeats the critical path. */
#include "common/text.h"
#include "tools/analysis/usage.h"
#include "tools/report/document.h"
#include "tools/report/exports.h"

#include <inttypes.h>
#include <stdlib.h>

enum { CRITICAL_TRACK = 0 };

struct slice {
    const struct stint *stint; /* the first in it; null for none */
    const struct function *function;
    vtime_t from;
    vtime_t to;
    vtime_t idle_ns;
};

struct exporter {
    FILE *stream;
    const struct study *study;
    const struct function **cells;
    const struct function **roots;
    int process;
    const char *separator;
};

/* Takes over `text`. */
static void print_string(FILE *stream, char *text) {
    json_t *string = document_printable(text);
    json_dumpf(string, stream, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    json_decref(string);
    free(text);
}

static void begin_event(struct exporter *exporter, char phase, uint32_t track) {
    fprintf(exporter->stream, "%s{\"ph\":\"%c\",\"pid\":%d,\"tid\":%u", exporter->separator, phase,
            exporter->process, track + 1);
    exporter->separator = ",\n";
}

static void print_name(struct exporter *exporter, const char *kind, uint32_t track, char *name) {
    begin_event(exporter, 'M', track);
    fprintf(exporter->stream, ",\"name\":\"%s_name\",\"args\":{\"name\":", kind);
    print_string(exporter->stream, name);
    fputs("}}", exporter->stream);
}

static char *name_of(const struct exporter *exporter, const struct slice *slice) {
    const char *function = slice->function ? slice->function->name : NULL;
    switch (slice->stint->activity) {
    case ACTIVITY_COMPUTING:
        return text_format("%s", function ? function : "computing");
    case ACTIVITY_LOCK_WAIT:
        return text_format("wait for lock %s",
                           study_lock_name(exporter->study, slice->stint->lock));
    case ACTIVITY_OUTSIDE:
        return text_format("outside wait%s%s", function ? " in " : "", function ? function : "");
    case ACTIVITY_STARTING:
        return text_format("starting");
    default:
        return text_format("wait for a thread");
    }
}

static void print_time(FILE *stream, const char *key, vtime_t ns) {
    fprintf(stream, ",\"%s\":%" PRId64 ".%03d", key, ns / 1000, (int)(ns % 1000));
}

static void print_slice(struct exporter *exporter, const struct slice *slice, uint32_t track) {
    FILE *stream = exporter->stream;
    const struct stint *stint = slice->stint;
    if (!stint) {
        return;
    }
    bool computes = stint->activity == ACTIVITY_COMPUTING;
    begin_event(exporter, 'X', track);
    print_time(stream, "ts", slice->from);
    print_time(stream, "dur", slice->to - slice->from);
    fprintf(stream, ",\"cat\":\"%s\",\"name\":", computes ? "computing" : "waiting");
    print_string(stream, name_of(exporter, slice));
    fprintf(stream, ",\"args\":{\"thread\":%u", stint->thread);
    if (computes && stint->lock) {
        fputs(",\"lock\":", stream);
        print_string(stream, text_format("%s", study_lock_name(exporter->study, stint->lock)));
    }
    if (slice->idle_ns) {
        print_time(stream, "short_lock_waits_us", slice->idle_ns);
    }
    fputs("}}", stream);
}

/* Joins it to the track's open slice if nothing tells them apart. */
static void add_slice(struct exporter *exporter, struct slice *open, struct slice next,
                      uint32_t track) {
    const struct stint *before = open->stint;
    if (next.to <= next.from) {
        return;
    }
    if (before && open->to == next.from && open->function == next.function &&
        before->activity == next.stint->activity && before->lock == next.stint->lock &&
        before->thread == next.stint->thread) {
        open->to = next.to;
        open->idle_ns += next.idle_ns;
    } else {
        print_slice(exporter, open, track);
        *open = next;
    }
}

static void print_process(struct exporter *exporter, const struct trace *trace, char *name) {
    size_t tracks = exporter->study->recording.thread_count;
    exporter->process++;
    print_name(exporter, "process", CRITICAL_TRACK, name);
    print_name(exporter, "thread", CRITICAL_TRACK, text_format("critical path"));
    for (uint32_t thread = 1; thread < tracks; thread++) {
        print_name(exporter, "thread", thread, study_thread_name(exporter->roots, thread));
    }
    struct slice *open = must_allocate(tracks, sizeof *open);
    for (size_t index = 1; index < trace->count; index++) {
        const struct stint *stint = &trace->stints[index];
        struct slice slice = {stint,
                              usage_of_stint(&exporter->study->script, exporter->cells, stint),
                              stint->from, stint->to, stint->idle_ns};
        add_slice(exporter, &open[stint->thread], slice, stint->thread);
        slice = (struct slice){stint, slice.function, stint->critical_from, stint->critical_to, 0};
        add_slice(exporter, &open[CRITICAL_TRACK], slice, CRITICAL_TRACK);
    }
    for (uint32_t track = 0; track < tracks; track++) {
        print_slice(exporter, &open[track], track);
    }
    free(open);
}

void export_perfetto(FILE *stream, struct study *study) {
    struct exporter exporter = {.stream = stream,
                                .study = study,
                                .cells = usage_of_cells(&study->script),
                                .roots = usage_of_threads(&study->recording),
                                .separator = ""};
    const struct change *best = study->change_count ? study->changes : NULL;
    struct trace traces[2] = {0};
    struct question questions[] = {study_question(study, NULL), study_question(study, best)};
    questions[0].trace = &traces[0];
    questions[1].trace = &traces[1];
    replay_answer(&study->script, questions, best ? 2 : 1);
    unsigned cores = study->recording.cores;
    fputs("{\"displayTimeUnit\":\"ms\",\"traceEvents\":[\n", stream);
    print_process(&exporter, &traces[0], text_format("before, on %u core%s", cores, plural(cores)));
    if (best) {
        print_process(&exporter, &traces[1], text_format("after %s", best->finding->warp));
    }
    fputs("\n]}\n", stream);
    trace_free(&traces[0]);
    trace_free(&traces[1]);
    free(exporter.cells);
    free(exporter.roots);
}
