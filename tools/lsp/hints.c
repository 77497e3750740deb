#include "tools/lsp/hints.h"

#include "tools/cli/store.h"
#include "tools/report/document.h"
#include "tools/report/text_report.h"

#include <stdlib.h>

static uint64_t line_fingerprint(const struct source *source, unsigned line) {
    uint64_t fingerprint = source_stamped_line(source, line);
    struct source_text text;
    if (!fingerprint && source->path && source_text_read(&text, source->path)) {
        bool same = text.fingerprint == source->fingerprint;
        fingerprint = same ? source_line_fingerprint(&text, line) : 0;
        source_text_free(&text);
    }
    return fingerprint;
}

static void hint_free(struct hint *hint) {
    finding_free(&hint->finding);
    json_decref(hint->document);
}

/* Takes over the finding. */
static void add(struct hints *hints, struct finding *finding, json_t *document) {
    if (!*finding->file) {
        finding_free(finding);
        return;
    }
    const struct source *source = sources_get(&hints->sources, finding->file);
    *APPEND(hints->items, hints->count) = (struct hint){*finding, json_incref(document), source,
                                                        line_fingerprint(source, finding->line)};
}

struct hints *hints_load(const char *path, const char *const *roots, size_t root_count) {
    struct error error;
    json_t *result = store_load(path, &error);
    if (!result || is_invalid(result) || !text_report_check(result, &error)) {
        json_decref(result);
        return NULL;
    }
    struct hints *hints = must_allocate(1, sizeof *hints);
    hints->path = must_have(strdup(path));
    hints->recording = is_from(result, "profile") ? store_recording_of(path) : NULL;
    hints->result = result;
    sources_init(&hints->sources, result, store_time(path), roots, root_count);
    struct findings findings = findings_of(result);
    for (size_t index = 0; index < findings.count; index++) {
        add(hints, &findings.items[index], result);
    }
    free(findings.items);
    if (!hints->count) {
        hints_free(hints);
        return NULL;
    }
    return hints;
}

void hints_free(struct hints *hints) {
    if (!hints) {
        return;
    }
    for (size_t index = 0; index < hints->count; index++) {
        hint_free(&hints->items[index]);
    }
    free(hints->items);
    sources_free(&hints->sources);
    json_decref(hints->result);
    free(hints->recording);
    free(hints->path);
    free(hints);
}

/* An answer names no place, so it goes where its target is known to be. */
static void find_place(const struct hints *hints, struct finding *finding) {
    struct target target;
    struct error error;
    bool is_line = finding->kind == TARGET_LINE && target_parse(finding->target, &target, &error);
    for (size_t index = 0; is_line && index < hints->sources.count; index++) {
        if (function_path_matches(hints->sources.items[index]->recorded, target.name)) {
            finding->file = hints->sources.items[index]->recorded;
            finding->line = target.line;
        }
    }
    for (const struct hint *hint = hints->items; hint < hints->items + hints->count; hint++) {
        if (strcmp(hint->finding.target, finding->target) == 0) {
            finding->file = hint->source->recorded;
            finding->line = hint->finding.line;
        }
    }
}

static void drop_earlier_answer(struct hints *hints, const char *warp) {
    size_t kept = 0;
    for (size_t index = 0; index < hints->count; index++) {
        struct hint *hint = &hints->items[index];
        if (hint->document != hints->result && strcmp(hint->finding.warp, warp) == 0) {
            hint_free(hint);
        } else {
            hints->items[kept++] = *hint;
        }
    }
    hints->count = kept;
}

void hints_add_answer(struct hints *hints, json_t *answer) {
    struct findings findings = findings_of(answer);
    for (size_t index = 0; index < findings.count; index++) {
        find_place(hints, &findings.items[index]);
        drop_earlier_answer(hints, findings.items[index].warp);
        add(hints, &findings.items[index], answer);
    }
    free(findings.items);
}

struct placement hints_place(struct hints *hints, const struct buffer *buffer, unsigned first,
                             unsigned last) {
    struct placement placement = {0};
    if (!hints || !buffer->path ||
        !(placement.source = sources_recognise(&hints->sources, buffer->path))) {
        return placement;
    }
    placement.stale = buffer->text.fingerprint != placement.source->fingerprint;
    placement.mark = placement.stale                           ? "stale: "
                     : placement.source->state == SOURCE_NEWER ? "maybe stale: "
                                                               : "";
    for (const struct hint *hint = hints->items; hint < hints->items + hints->count; hint++) {
        /* A build may have reached one file by several paths. */
        if (!hint->source->path || strcmp(hint->source->path, buffer->path) != 0) {
            continue;
        }
        unsigned line = placement.stale
                            ? source_follow_line(hint->source, &buffer->text, hint->finding.line,
                                                 hint->line_fingerprint)
                            : source_nearest_line(&buffer->text, hint->finding.line, 0);
        if (first <= line && line <= last) {
            *APPEND(placement.items, placement.count) = (struct placed_hint){hint, line};
        }
    }
    return placement;
}
