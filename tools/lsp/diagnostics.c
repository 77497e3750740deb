/* Findings and the faults of specifications as diagnostics, which are sent only when they change.
 */
#include "common/text.h"
#include "tools/lsp/server.h"
#include "tools/lsp/specification.h"
#include "tools/report/document.h"

#include <limits.h>
#include <stdlib.h>

enum severity { SEVERITY_ERROR = 1, SEVERITY_INFORMATION = 3, SEVERITY_HINT = 4 };

static void add(json_t *list, const struct buffer *buffer, unsigned line, enum severity severity,
                const char *text) {
    json_array_append_new(list, json_pack("{so si ss so}", "range", buffer_line_range(buffer, line),
                                          "severity", (int)severity, "source", "warpsight",
                                          "message", document_printable(text)));
}

static json_t *diagnostics_of(struct server *server, const struct buffer *buffer) {
    json_t *list = must_have(json_array());
    struct placement placement = hints_place(
        server_shows(server, "diagnostics") ? server->hints : NULL, buffer, 1, UINT_MAX);
    for (size_t index = 0; index < placement.count; index++) {
        const struct finding *finding = &placement.items[index].hint->finding;
        char *message = finding_message(finding);
        char *text = text_format("%s%s", placement.mark, message);
        add(list, buffer, placement.items[index].line,
            finding_gains(finding) && !placement.stale ? SEVERITY_INFORMATION : SEVERITY_HINT,
            text);
        free(text);
        free(message);
    }
    free(placement.items);
    struct specification specification;
    if (specification_check(&specification, buffer)) {
        for (size_t index = 0; index < specification.fault_count; index++) {
            const struct specification_fault *fault = &specification.faults[index];
            add(list, buffer, fault->line, SEVERITY_ERROR, fault->error.text);
        }
        specification_free(&specification);
    }
    return list;
}

/* Takes over `list`. */
static void publish(struct server *server, const char *uri, json_t *list) {
    const json_t *before = json_object_get(server->published, uri);
    if (!json_equal(before, list)) {
        rpc_notify(&server->rpc, "textDocument/publishDiagnostics",
                   json_pack("{ss sO}", "uri", uri, "diagnostics", list));
    }
    json_object_set_new(server->published, uri, list);
}

void diagnostics_publish(struct server *server, const struct buffer *buffer) {
    publish(server, buffer->uri, diagnostics_of(server, buffer));
}

static bool is_open(const struct buffers *buffers, const char *path) {
    for (size_t index = 0; index < buffers->count; index++) {
        if (buffers->items[index].path && strcmp(buffers->items[index].path, path) == 0) {
            return true;
        }
    }
    return false;
}

/* So that the editor's list of problems leads to the files that matter. */
static void add_closed_files(struct server *server, json_t *wanted) {
    const struct hints *hints = server->hints;
    for (size_t index = 0; hints && index < hints->count; index++) {
        const char *path = hints->items[index].source->path;
        if (!path || !finding_gains(&hints->items[index].finding) ||
            !sources_relative(&hints->sources, path) || is_open(&server->buffers, path)) {
            continue;
        }
        struct buffer buffer;
        if (buffer_read(&buffer, path) && !has_key(wanted, buffer.uri)) {
            json_object_set_new(wanted, buffer.uri, diagnostics_of(server, &buffer));
        }
        buffer_free(&buffer);
    }
}

void diagnostics_publish_all(struct server *server) {
    json_t *wanted = must_have(json_object());
    for (size_t index = 0; index < server->buffers.count; index++) {
        const struct buffer *buffer = &server->buffers.items[index];
        json_object_set_new(wanted, buffer->uri, diagnostics_of(server, buffer));
    }
    add_closed_files(server, wanted);
    const char *uri;
    json_t *list;
    /* Clearing comes first, as two URIs may be one file to the editor. */
    bool cleared = false;
    json_object_foreach(server->published, uri, list) {
        if (!has_key(wanted, uri) && json_array_size(list)) {
            publish(server, uri, json_array());
            cleared = true;
        }
    }
    if (cleared) {
        json_object_clear(server->published);
    }
    json_object_foreach(wanted, uri, list) { publish(server, uri, json_incref(list)); }
    json_decref(server->published);
    server->published = wanted;
}
