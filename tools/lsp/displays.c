/* Inlay hints, code lenses and hovers. All are plain text, so no name in them can be markup. */
#include "common/text.h"
#include "tools/lsp/server.h"
#include "tools/report/document.h"

#include <limits.h>
#include <stdlib.h>

#define MANY_CORES "2,4,16,64"

/* Takes over `text`. */
static json_t *label(const struct placement *placement, char *text) {
    char *marked = text_format("%s%s", placement->mark, text);
    json_t *string = document_printable(marked);
    free(marked);
    free(text);
    return string;
}

json_t *displays_inlay_hints(struct server *server, struct buffer *buffer, const json_t *params) {
    const json_t *range = json_object_get(params, "range");
    struct placement placement =
        hints_place(server_shows(server, "inlayHints") ? server->hints : NULL, buffer,
                    position_line(json_object_get(range, "start")),
                    range ? position_line(json_object_get(range, "end")) : UINT_MAX);
    json_t *list = json_array();
    for (size_t index = 0; index < placement.count; index++) {
        const struct finding *finding = &placement.items[index].hint->finding;
        json_array_append_new(
            list, json_pack("{so so so sb}", "position",
                            buffer_line_end(buffer, placement.items[index].line), "label",
                            label(&placement, text_format("%s", finding->brief)), "tooltip",
                            label(&placement, finding_message(finding)), "paddingLeft", true));
    }
    free(placement.items);
    return list;
}

json_t *displays_code_lenses(struct server *server, struct buffer *buffer, const json_t *params) {
    (void)params;
    struct placement placement =
        hints_place(server_shows(server, "codeLenses") ? server->hints : NULL, buffer, 1, UINT_MAX);
    json_t *list = json_array();
    for (size_t index = 0; index < placement.count; index++) {
        const struct finding *finding = &placement.items[index].hint->finding;
        if (!finding_gains(finding) ||
            placement.items[index].hint->document != server->hints->result) {
            continue;
        }
        bool asks = server->hints->recording != NULL;
        char rank[32] = "";
        if (finding->rank) {
            text_append(rank, sizeof rank, "#%zu ", finding->rank);
        }
        json_t *title = label(&placement, text_format("%s%s%s", rank, finding->brief,
                                                      asks ? " \u00b7 ask on more cores" : ""));
        json_array_append_new(
            list, json_pack("{so so}", "range",
                            buffer_line_range(buffer, placement.items[index].line), "command",
                            asks ? actions_command(text_of(title), finding->warp, MANY_CORES)
                                 : json_pack("{sO ss}", "title", title, "command", "")));
        json_decref(title);
    }
    free(placement.items);
    return list;
}

/* Takes over `text`. */
static void add_paragraph(FILE *stream, char *text) {
    char *inert = text_unlinked(text);
    fprintf(stream, "%s%s", ftell(stream) ? "\n\n" : "", inert);
    free(inert);
    free(text);
}

static void describe(FILE *stream, const struct hints *hints, const struct hint *hint) {
    const struct finding *finding = &hint->finding;
    add_paragraph(stream, finding_message(finding));
    const json_t *item =
        json_array_get(json_object_get(hint->document, "opportunities"), finding->rank - 1);
    const json_t *curve = json_object_get(item, "curve");
    char figures[256] = "";
    for (size_t index = 1; index < json_array_size(curve); index++) {
        const json_t *point = json_array_get(curve, index);
        text_append(figures, sizeof figures, "%s%.0f%%: %.2fx", index > 1 ? ", " : "",
                    100 * real_at(point, "removed"), real_at(point, "speedup"));
    }
    if (*figures) {
        add_paragraph(stream,
                      text_format("By the share of its %s removed: %s.",
                                  finding->kind == TARGET_LOCK ? "contention" : "cost", figures));
    }
    char *command = finding_command(finding, hints->result);
    add_paragraph(stream, text_format("This is %s. To try it live: %s",
                                      finding->simulated ? "from simulating samples"
                                      : finding->live    ? "projected by live runs"
                                                         : "projected by replaying a recording",
                                      command));
    free(command);
}

static void add_cautions(FILE *stream, const struct hints *hints,
                         const struct placement *placement) {
    json_t *said = must_have(json_object());
    for (size_t at = 0; at < placement->count; at++) {
        size_t index;
        const json_t *warning;
        json_array_foreach(json_object_get(placement->items[at].hint->document, "warnings"), index,
                           warning) {
            if (!has_key(said, text_of(warning))) {
                json_object_set_new(said, text_of(warning), json_null());
                add_paragraph(stream, text_format("Warning: %s.", text_of(warning)));
            }
        }
    }
    json_decref(said);
    const char *relative = sources_relative(&hints->sources, hints->path);
    add_paragraph(stream, text_format("From %s", relative ? relative : hints->path));
}

json_t *displays_hover(struct server *server, struct buffer *buffer, const json_t *params) {
    unsigned line = position_line(json_object_get(params, "position"));
    struct placement placement = hints_place(server->hints, buffer, line, line);
    if (!placement.count) {
        return json_null();
    }
    char *text = NULL;
    size_t size;
    FILE *stream = must_have(open_memstream(&text, &size));
    if (placement.stale) {
        add_paragraph(
            stream,
            text_format("These figures are stale: this file has changed since they were made."));
    } else if (placement.source->state != SOURCE_CHANGED && source_note(placement.source)) {
        add_paragraph(stream, text_format("This file %s.", source_note(placement.source)));
    }
    for (size_t index = 0; index < placement.count; index++) {
        describe(stream, server->hints, placement.items[index].hint);
    }
    add_cautions(stream, server->hints, &placement);
    fclose(stream);
    json_t *hover = json_pack("{s{ss ss} so}", "contents", "kind", "plaintext", "value",
                              must_have(text), "range", buffer_line_range(buffer, line));
    free(text);
    free(placement.items);
    return hover;
}
