/* The report's annotated source: the lines that take time or have a finding, with those around. */
#include "common/text.h"
#include "tools/analysis/usage.h"
#include "tools/report/document.h"
#include "tools/report/html_report.h"

#include <stdlib.h>

enum { CONTEXT_LINES = 4, MOST_FILES = 60, MOST_LINES = 4000, MOST_LINE_BYTES = 240, TAB = 8 };
static const double NOTABLE_SHARE = 0.002;

struct file {
    struct source *source;
    const struct line_usage *usage; /* by line */
    size_t usage_count;
    size_t first_finding; /* the index of the best that is here, or SIZE_MAX */
    double own_ns;
};

struct files {
    struct file *items;
    size_t count;
};

static struct file *file_named(struct study *study, struct files *files, const char *recorded) {
    struct source *source = sources_get(&study->sources, recorded);
    for (size_t index = 0; index < files->count; index++) {
        if (files->items[index].source == source) {
            return &files->items[index];
        }
    }
    struct file *file = APPEND(files->items, files->count);
    *file = (struct file){.source = source, .first_finding = SIZE_MAX};
    return file;
}

static void add_sampled_files(struct study *study, struct files *files,
                              const struct line_usage *lines, size_t count) {
    for (size_t first = 0, end; first < count; first = end) {
        double own_ns = 0;
        bool notable = false;
        for (end = first; end < count && strcmp(lines[end].file, lines[first].file) == 0; end++) {
            own_ns += lines[end].own_ns;
            notable |= lines[end].total_ns >= NOTABLE_SHARE * (double)study->script.compute_ns;
        }
        if (notable) {
            char *recorded = text_valid(lines[first].file);
            struct file *file = file_named(study, files, recorded);
            file->usage = &lines[first];
            file->usage_count = end - first;
            file->own_ns = own_ns;
            free(recorded);
        }
    }
}

static int by_interest(const void *a, const void *b) {
    const struct file *left = a;
    const struct file *right = b;
    if (left->first_finding != right->first_finding) {
        return left->first_finding < right->first_finding ? -1 : 1;
    }
    return (left->own_ns < right->own_ns) - (left->own_ns > right->own_ns);
}

static int by_number(const void *a, const void *b) {
    return (*(const unsigned *)a > *(const unsigned *)b) -
           (*(const unsigned *)a < *(const unsigned *)b);
}

static int by_line(const void *key, const void *usage) {
    return by_number(key, &((const struct line_usage *)usage)->line);
}

static unsigned *notable_lines(const struct study *study, const struct file *file, size_t *count) {
    unsigned *lines = must_allocate(file->usage_count + study->findings.count, sizeof *lines);
    *count = 0;
    for (size_t index = 0; index < file->usage_count; index++) {
        if (file->usage[index].total_ns >= NOTABLE_SHARE * (double)study->script.compute_ns) {
            lines[(*count)++] = file->usage[index].line;
        }
    }
    for (size_t index = 0; index < study->findings.count; index++) {
        if (strcmp(study->findings.items[index].file, file->source->recorded) == 0) {
            lines[(*count)++] = study->findings.items[index].line;
        }
    }
    qsort(lines, *count, sizeof *lines, by_number);
    return lines;
}

static json_t *line_text(const struct source_text *text, unsigned line) {
    size_t length;
    const char *bytes = source_line(text, line, &length);
    size_t at = line == 1 && strncmp(bytes, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    char shown[MOST_LINE_BYTES + 2 * TAB] = "";
    /* A long line is cut between characters. */
    for (size_t used = 0; at < length && (used < MOST_LINE_BYTES || (used < MOST_LINE_BYTES + 3 &&
                                                                     (bytes[at] & 0xc0) == 0x80));
         at++) {
        if (bytes[at] == '\t') {
            used += (size_t)snprintf(shown + used, TAB + 1, "%*s", (int)(TAB - used % TAB), "");
        } else {
            used += (size_t)snprintf(shown + used, sizeof "\\x00", bytes[at] ? "%c" : "\\x00",
                                     bytes[at]);
        }
    }
    text_append(shown, sizeof shown, "%s", at < length ? "\u2026" : "");
    return document_string(shown);
}

static json_t *row(const struct study *study, const struct file *file,
                   const struct source_text *text, unsigned line) {
    const struct line_usage *usage =
        file->usage ? bsearch(&line, file->usage, file->usage_count, sizeof *usage, by_line) : NULL;
    double whole_ns = (double)study->script.compute_ns + 1;
    return json_pack("[i f f o]", (int)line, usage ? usage->own_ns / whole_ns : 0.0,
                     usage ? usage->total_ns / whole_ns : 0.0, line_text(text, line));
}

/* Figures beside the wrong lines would mislead, so a changed file is shown without its text. */
static json_t *file_data(const struct study *study, const struct file *file, size_t *room) {
    const struct source *source = file->source;
    struct source_text text = {0};
    bool readable =
        source->path && source->state != SOURCE_CHANGED && source_text_read(&text, source->path);
    size_t count;
    unsigned *lines = notable_lines(study, file, &count);
    json_t *rows = json_array();
    unsigned context = readable ? CONTEXT_LINES : 0;
    size_t next = 1;
    for (size_t index = 0; index < count; index++) {
        size_t last =
            (size_t)lines[index] + (lines[index] + context < text.line_count ? context : 0);
        next = lines[index] > next + context + !!context ? lines[index] - context : next;
        for (; next <= last && *room; next++, --*room) {
            json_array_append_new(rows, row(study, file, &text, (unsigned)next));
        }
    }
    free(lines);
    source_text_free(&text);
    return json_pack("{ss ss? sf so}", "file", source->recorded, "note", source_note(source),
                     "cpu_share", file->own_ns / ((double)study->script.compute_ns + 1), "lines",
                     rows);
}

json_t *html_sources(struct study *study) {
    struct files files = {0};
    for (size_t index = study->findings.count; index-- > 0;) {
        if (*study->findings.items[index].file) {
            file_named(study, &files, study->findings.items[index].file)->first_finding = index;
        }
    }
    size_t line_count = 0;
    struct line_usage *lines = study->recorded ? usage_of_lines(&study->script, &line_count) : NULL;
    add_sampled_files(study, &files, lines, line_count);
    if (files.count) {
        qsort(files.items, files.count, sizeof *files.items, by_interest);
    }
    json_t *list = json_array();
    size_t room = MOST_LINES;
    for (size_t index = 0; index < files.count && index < MOST_FILES && room; index++) {
        json_array_append_new(list, file_data(study, &files.items[index], &room));
    }
    if (!room || files.count > MOST_FILES) {
        study_note(study, "the source is cut off at %d files or %d lines", MOST_FILES, MOST_LINES);
    }
    free(files.items);
    free(lines);
    return list;
}
