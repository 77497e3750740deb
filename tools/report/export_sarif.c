/* SARIF 2.1.0: a rule for each kind of target, and a result for each finding. */
#include "common/text.h"
#include "tools/report/document.h"
#include "tools/report/exports.h"
#include "tools/report/uri.h"

#include <stdlib.h>

#define SCHEMA                                                                                     \
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
#define ROOT "SRCROOT"

static const char *const rules[] = {
    [TARGET_FUNCTION] = "What the program gains if a function is faster",
    [TARGET_REGION] = "What the program gains if a marked region is changed",
    [TARGET_LOCK] = "What the program gains if a lock is less contended",
    [TARGET_IO] = "What the program gains if a wait for the outside is shorter",
    [TARGET_LINE] = "What the program gains if a line is faster"};

/* Even in plain text, braces would be a placeholder and [this](that) a link. */
static json_t *message(const char *text) {
    char *inert = text_unlinked(text);
    char *escaped = must_allocate(2 * strlen(inert) + 1, 1);
    char *end = escaped;
    for (const char *at = inert; *at; at++) {
        if (*at == '{' || *at == '}') {
            *end++ = *at;
        }
        *end++ = *at;
    }
    json_t *object = must_have(json_pack("{ss}", "text", escaped));
    free(escaped);
    free(inert);
    return object;
}

static json_t *artifact(const struct sources *sources, const struct source *source) {
    char *recorded = text_unescaped(source->recorded);
    const char *path = source->path ? source->path : recorded;
    struct sources first = {.roots = sources->roots, .root_count = sources->root_count > 0};
    const char *relative = *path == '/' ? sources_relative(&first, path) : path;
    char *uri = uri_of_path(relative ? relative : path);
    json_t *location = json_pack("{ss ss*}", "uri", uri, "uriBaseId", relative ? ROOT : NULL);
    free(uri);
    free(recorded);
    return location;
}

static json_t *result_of(struct study *study, const struct finding *finding) {
    struct whereabouts place = study_locate(study, finding);
    char *whole = finding_message(finding);
    char *text = text_format("%s%s%s", whole, place.note ? "; this file " : "",
                             place.note ? place.note : "");
    json_t *location = json_pack("{s[{so}]}", "logicalLocations", "fullyQualifiedName",
                                 document_printable(finding->target));
    if (place.source) {
        json_object_set_new(location, "physicalLocation",
                            json_pack("{so s{si}}", "artifactLocation",
                                      artifact(&study->sources, place.source), "region",
                                      "startLine", (int)place.line));
    }
    json_t *properties = json_pack("{so sf si}", "warp", document_printable(finding->warp),
                                   "speedup", finding->speedup, "cores", (int)finding->cores);
    if (finding->speedup == 0) {
        json_object_del(properties, "speedup");
    }
    if (finding->cpu_share >= 0) {
        json_object_set_new(properties, "cpuShare", json_real(finding->cpu_share));
    }
    json_t *result = must_have(json_pack(
        "{ss si ss ss so s[o] so}", "ruleId", target_kind_name(finding->kind), "ruleIndex",
        (int)finding->kind, "kind", finding_gains(finding) ? "fail" : "informational", "level",
        finding_gains(finding) ? "note" : "none", "message", message(text), "locations", location,
        "properties", properties));
    free(text);
    free(whole);
    return result;
}

static json_t *driver(void) {
    json_t *list = json_array();
    for (size_t kind = 0; kind < COUNT_OF(rules); kind++) {
        json_array_append_new(list, json_pack("{ss so s{ss} s{s[s]}}", "id", target_kind_name(kind),
                                              "shortDescription", message(rules[kind]),
                                              "defaultConfiguration", "level", "note", "properties",
                                              "tags", "performance"));
    }
    return json_pack("{ss ss so}", "name", "Warpsight", "version", WARPSIGHT_VERSION, "rules",
                     list);
}

static json_t *invocation(const json_t *result) {
    json_t *notifications = json_array();
    size_t index;
    const json_t *warning;
    json_array_foreach(json_object_get(result, "warnings"), index, warning) {
        json_array_append_new(notifications, json_pack("{ss so}", "level",
                                                       is_invalid(result) ? "error" : "warning",
                                                       "message", message(text_of(warning))));
    }
    return json_pack("{sb so}", "executionSuccessful", !is_invalid(result),
                     "toolExecutionNotifications", notifications);
}

void export_sarif(FILE *stream, struct study *study) {
    json_t *results = json_array();
    for (size_t index = 0; index < study->findings.count; index++) {
        json_array_append_new(results, result_of(study, &study->findings.items[index]));
    }
    json_t *run = must_have(json_pack("{s{so} s[o] so}", "tool", "driver", driver(), "invocations",
                                      invocation(study->result), "results", results));
    if (study->sources.root_count) {
        char *root = uri_of_path(study->sources.roots[0]);
        json_t *uri = json_sprintf("%s%s", root, root[strlen(root) - 1] == '/' ? "" : "/");
        json_object_set_new(run, "originalUriBaseIds", json_pack("{s{so}}", ROOT, "uri", uri));
        free(root);
    }
    json_t *log =
        must_have(json_pack("{ss ss s[o]}", "$schema", SCHEMA, "version", "2.1.0", "runs", run));
    document_write(stream, log);
    json_decref(log);
}
