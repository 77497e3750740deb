/* Code actions: more questions for the recording, and markers around a selection. */
#include "common/text.h"
#include "tools/lsp/marking.h"
#include "tools/lsp/server.h"
#include "tools/lsp/specification.h"
#include "tools/report/document.h"

#include <stdlib.h>

#define MARKING_KIND "refactor.rewrite"

static json_t *command_of(const char *title, json_t *warps, const char *cores) {
    return json_pack("{so ss s[{so ss*}]}", "title", document_printable(title), "command",
                     SERVER_WHATIF, "arguments", "warps", warps, "cores", cores);
}

json_t *actions_command(const char *title, const char *warp, const char *cores) {
    return command_of(title, json_pack("[o]", document_string(warp)), cores);
}

/* Takes over `command`. */
static void offer(json_t *list, json_t *command) {
    json_t *action =
        json_pack("{sO so}", "title", json_object_get(command, "title"), "command", command);
    if (document_find(list, "title", text_at(action, "title"))) {
        json_decref(action);
    } else {
        json_array_append_new(list, action);
    }
}

static void offer_questions(json_t *list, const char *target, enum target_kind kind,
                            const char *subject) {
    static const struct {
        bool for_locks;
        const char *effect;
        const char *cores;
        const char *words;
    } questions[] = {
        {false, "2x", "2,4,16,64", "twice as fast, on up to 64 cores"},
        {false, "4x", NULL, "4x faster"},
        {false, "zero-cost", NULL, "free"},
        {true, "no-contention", "2,4,16,64", "uncontended, on up to 64 cores"},
        {true, "2x", NULL, "held half as long"},
    };
    for (size_t index = 0; index < COUNT_OF(questions); index++) {
        if (questions[index].for_locks == (kind == TARGET_LOCK)) {
            char *title = text_format("What if %s were %s?", subject, questions[index].words);
            char *warp = text_format("%s=%s", target, questions[index].effect);
            offer(list, actions_command(title, warp, questions[index].cores));
            free(warp);
            free(title);
        }
    }
}

static void offer_for_lines(json_t *list, struct hints *hints, const struct buffer *buffer,
                            unsigned first, unsigned last) {
    struct placement placement = hints_place(hints, buffer, first, last);
    for (size_t index = 0; index < placement.count; index++) {
        const struct finding *finding = &placement.items[index].hint->finding;
        offer_questions(list, finding->target, finding->kind,
                        finding->kind == TARGET_LINE && first == last ? "this line"
                                                                      : finding->target);
    }
    /* Once the file has changed, its line numbers mean nothing to the recording. */
    if (placement.source && !placement.stale && first == last &&
        source_was_sampled(placement.source, first)) {
        char *target = text_format("line:%s:%u", placement.source->recorded, first);
        offer_questions(list, target, TARGET_LINE, "this line");
        free(target);
    }
    free(placement.items);
}

static void offer_for_specification(json_t *list, const struct buffer *buffer) {
    struct specification specification;
    if (!specification_check(&specification, buffer)) {
        return;
    }
    if (!specification.fault_count && specification.warps.count) {
        json_t *warps = json_array();
        for (size_t index = 0; index < specification.warps.count; index++) {
            char text[WARP_TEXT_SIZE];
            warp_format(&specification.warps.items[index], text);
            json_array_append_new(warps, document_string(text));
        }
        offer(list, command_of("Ask the recording about this specification", warps, NULL));
    }
    specification_free(&specification);
}

static bool wants_marking(const json_t *only) {
    size_t index;
    const json_t *kind;
    json_array_foreach(only, index, kind) {
        if (strcmp(text_of(kind), "refactor") == 0 || strcmp(text_of(kind), MARKING_KIND) == 0) {
            return true;
        }
    }
    return !json_array_size(only);
}

json_t *actions_offer(struct server *server, struct buffer *buffer, const json_t *params) {
    const json_t *range = json_object_get(params, "range");
    const json_t *only = json_object_get(json_object_get(params, "context"), "only");
    unsigned first;
    unsigned last;
    range_lines(range, &first, &last);
    json_t *list = json_array();
    if (server->hints && server->hints->recording && !json_array_size(only)) {
        offer_for_lines(list, server->hints, buffer, first, last);
        offer_for_specification(list, buffer);
    }
    bool selected = !json_equal(json_object_get(range, "start"), json_object_get(range, "end"));
    json_t *edits = selected && wants_marking(only) ? marking_edits(buffer, first, last) : NULL;
    if (edits) {
        json_array_append_new(list, json_pack("{ss ss s{s{so}}}", "title",
                                              "Wrap in WARP_BEGIN and WARP_END", "kind",
                                              MARKING_KIND, "edit", "changes", buffer->uri, edits));
    }
    return list;
}
