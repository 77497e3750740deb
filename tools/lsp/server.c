/* The life cycle, and the table of methods. */
#include "tools/lsp/server.h"

#include "tools/report/document.h"
#include "tools/report/uri.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

enum { SYNC_INCREMENTAL = 2, FIRST_SEARCH_MS = 2000 };

static void ask_to_refresh(struct server *server, const char *feature, const char *method) {
    const json_t *workspace = json_object_get(server->capabilities, "workspace");
    if (json_is_true(json_object_get(json_object_get(workspace, feature), "refreshSupport"))) {
        rpc_request(&server->rpc, method);
    }
}

void server_refresh(struct server *server) {
    diagnostics_publish_all(server);
    ask_to_refresh(server, "inlayHint", "workspace/inlayHint/refresh");
    ask_to_refresh(server, "codeLens", "workspace/codeLens/refresh");
}

static void take_news(struct server *server) {
    struct hints *hints;
    if (scout_take(server->scout, &hints)) {
        hints_free(server->hints);
        server->hints = hints;
        server->generation++;
        struct error news;
        error_set(&news, STATUS_OK, hints ? "showing %s" : "%s",
                  hints ? hints->path : "no result here yet; `warpsight profile -o DIR` makes one");
        rpc_tell(&server->rpc, "window/logMessage", RPC_LEVEL_INFO, news.text);
        server_refresh(server);
    }
}

static json_t *root_of(const char *uri) {
    char *path = uri_to_path(uri);
    json_t *root = path ? document_string(path) : NULL;
    free(path);
    return root;
}

static void add_folders(struct server *server, const json_t *folders) {
    for (size_t index = 0; index < json_array_size(folders); index++) {
        json_array_append_new(server->roots,
                              root_of(text_at(json_array_get(folders, index), "uri")));
    }
}

static json_t *initialize(struct server *server, const json_t *params) {
    server->capabilities = json_deep_copy(json_object_get(params, "capabilities"));
    server->capabilities = server->capabilities ? server->capabilities : json_object();
    server->options = json_deep_copy(json_object_get(params, "initializationOptions"));
    add_folders(server, json_object_get(params, "workspaceFolders"));
    if (!json_array_size(server->roots)) {
        json_t *root = root_of(text_at(params, "rootUri"));
        char *here = getcwd(NULL, 0);
        const char *path = *text_at(params, "rootPath") ? text_at(params, "rootPath") : here;
        json_array_append_new(server->roots, root ? root : document_string(path ? path : "."));
        free(here);
    }
    server->scout = scout_start(server->roots, server->result_places);
    /* So that the first requests, which not every editor repeats, get their hints. */
    poll(&(struct pollfd){.fd = scout_descriptor(server->scout), .events = POLLIN}, 1,
         FIRST_SEARCH_MS);
    return json_pack("{s{s{sb si} sb sb s{} sb s{s[s]} s{s{sb sb}}} s{ss ss}}", "capabilities",
                     "textDocumentSync", "openClose", true, "change", SYNC_INCREMENTAL,
                     "hoverProvider", true, "inlayHintProvider", true, "codeLensProvider",
                     "codeActionProvider", true, "executeCommandProvider", "commands",
                     SERVER_WHATIF, "workspace", "workspaceFolders", "supported", true,
                     "changeNotifications", true, "serverInfo", "name", "warpsight", "version",
                     WARPSIGHT_VERSION);
}

static json_t *shut_down(struct server *server, const json_t *params) {
    (void)params;
    inquiries_cancel(server, NULL);
    server->shut_down = true;
    return json_null();
}

static json_t *execute_command(struct server *server, const json_t *params) {
    struct error error;
    bool started =
        strcmp(text_at(params, "command"), SERVER_WHATIF) == 0
            ? inquiries_start(server, json_array_get(json_object_get(params, "arguments"), 0),
                              &error)
            : FAIL(&error, RPC_INVALID_PARAMS,
                   "no command \"%.200s\"; the only one is " SERVER_WHATIF,
                   text_at(params, "command"));
    if (!started) {
        rpc_refuse(&server->rpc, server->request_id, &error);
    }
    return NULL;
}

static void cancel(struct server *server, const json_t *params) {
    if (has_key(params, "id")) {
        inquiries_cancel(server, json_object_get(params, "id"));
    }
}

static struct buffer *buffer_in(struct server *server, const json_t *params) {
    return buffers_find(&server->buffers, text_at(json_object_get(params, "textDocument"), "uri"));
}

static void did_open(struct server *server, const json_t *params) {
    const json_t *item = json_object_get(params, "textDocument");
    if (*text_at(item, "uri")) {
        /* An editor may have dropped what it was sent while the file was closed. */
        json_object_del(server->published, buffers_open(&server->buffers, item)->uri);
        diagnostics_publish_all(server);
    }
}

static void did_change(struct server *server, const json_t *params) {
    struct buffer *buffer = buffer_in(server, params);
    const json_t *changes = json_object_get(params, "contentChanges");
    if (buffer) {
        for (size_t index = 0; index < json_array_size(changes); index++) {
            buffer_change(buffer, json_array_get(changes, index));
        }
        diagnostics_publish(server, buffer);
    }
}

static void did_close(struct server *server, const json_t *params) {
    struct buffer *buffer = buffer_in(server, params);
    if (buffer) {
        buffers_close(&server->buffers, buffer);
        diagnostics_publish_all(server);
    }
}

static void did_change_files(struct server *server, const json_t *params) {
    (void)params;
    scout_hurry(server->scout);
}

static void did_change_folders(struct server *server, const json_t *params) {
    const json_t *event = json_object_get(params, "event");
    size_t index;
    const json_t *folder;
    json_array_foreach(json_object_get(event, "removed"), index, folder) {
        json_t *root = root_of(text_at(folder, "uri"));
        for (size_t at = json_array_size(server->roots); at-- > 0;) {
            if (json_equal(json_array_get(server->roots, at), root)) {
                json_array_remove(server->roots, at);
            }
        }
        json_decref(root);
    }
    add_folders(server, json_object_get(event, "added"));
    scout_stop(server->scout);
    server->scout = scout_start(server->roots, server->result_places);
}

/* Each has one of the three. A request that returns null sees to its own answer. */
static const struct method {
    const char *name;
    json_t *(*request)(struct server *server, const json_t *params);
    json_t *(*about_buffer)(struct server *server, struct buffer *buffer, const json_t *params);
    void (*notification)(struct server *server, const json_t *params);
} methods[] = {
    {"initialize", .request = initialize},
    {"shutdown", .request = shut_down},
    {"workspace/executeCommand", .request = execute_command},
    {"textDocument/hover", .about_buffer = displays_hover},
    {"textDocument/inlayHint", .about_buffer = displays_inlay_hints},
    {"textDocument/codeLens", .about_buffer = displays_code_lenses},
    {"textDocument/codeAction", .about_buffer = actions_offer},
    {"$/cancelRequest", .notification = cancel},
    {"textDocument/didOpen", .notification = did_open},
    {"textDocument/didChange", .notification = did_change},
    {"textDocument/didClose", .notification = did_close},
    {"workspace/didChangeWatchedFiles", .notification = did_change_files},
    {"workspace/didChangeWorkspaceFolders", .notification = did_change_folders},
};

static bool admit(const struct server *server, const struct method *method, const char *name,
                  struct error *error) {
    bool initializes = method && method->request == initialize;
    if (!*name) {
        return FAIL(error, RPC_INVALID_REQUEST, "the message has no method");
    }
    if (!server->capabilities && !initializes) {
        return FAIL(error, RPC_NOT_INITIALIZED, "send initialize first");
    }
    if (server->shut_down || (server->capabilities && initializes)) {
        return FAIL(error, RPC_INVALID_REQUEST, "the server has been %s",
                    server->shut_down ? "shut down" : "initialized");
    }
    return (method && !method->notification == !!server->request_id) ||
           FAIL(error, RPC_METHOD_NOT_FOUND, "no request \"%.200s\"", name);
}

static json_t *answer(struct server *server, const struct method *method, const json_t *params) {
    if (method->request) {
        return method->request(server, params);
    }
    struct buffer *buffer = buffer_in(server, params);
    if (!*text_at(json_object_get(params, "textDocument"), "uri")) {
        struct error error;
        error_set(&error, RPC_INVALID_PARAMS, "%s needs textDocument.uri", method->name);
        rpc_refuse(&server->rpc, server->request_id, &error);
        return NULL;
    }
    return buffer ? method->about_buffer(server, buffer, params) : json_null();
}

static void handle(struct server *server, const json_t *message) {
    const char *name = text_at(message, "method");
    const json_t *params = json_object_get(message, "params");
    const struct method *method = NULL;
    for (size_t index = 0; index < COUNT_OF(methods); index++) {
        method = strcmp(methods[index].name, name) == 0 ? &methods[index] : method;
    }
    struct error error;
    server->request_id = json_object_get(message, "id");
    server->exiting = strcmp(name, "exit") == 0;
    if (server->exiting || has_key(message, "result") || has_key(message, "error")) {
        return;
    }
    if (!admit(server, method, name, &error)) {
        if (server->request_id || !*name) {
            rpc_refuse(&server->rpc, server->request_id, &error);
        }
        return;
    }
    if (method->request != initialize) {
        take_news(server);
    }
    json_t *result = NULL;
    if (method->notification) {
        method->notification(server, params);
    } else if ((result = answer(server, method, params)) != NULL) {
        rpc_reply(&server->rpc, server->request_id, result);
    }
}

static void read_input(struct server *server) {
    char bytes[1 << 16];
    ssize_t size = read(STDIN_FILENO, bytes, sizeof bytes);
    server->exiting = size == 0 || (size < 0 && errno != EINTR && errno != EAGAIN);
    rpc_feed(&server->rpc, bytes, size > 0 ? (size_t)size : 0);
    for (json_t *message; !server->exiting && (message = rpc_next(&server->rpc)) != NULL;) {
        handle(server, message);
        json_decref(message);
    }
}

static void serve_once(struct server *server) {
    enum { INPUT = SERVER_MOST_QUESTIONS, SCOUT, WATCHED };
    struct pollfd watched[WATCHED];
    for (size_t index = 0; index < WATCHED; index++) {
        bool asking = index < INPUT && server->inquiries[index].pid;
        watched[index] = (struct pollfd){asking ? server->inquiries[index].life : -1, POLLIN, 0};
    }
    watched[INPUT].fd = STDIN_FILENO;
    watched[SCOUT].fd = server->scout && !server->shut_down ? scout_descriptor(server->scout) : -1;
    poll(watched, WATCHED, -1);
    for (size_t index = 0; index < INPUT; index++) {
        if (watched[index].revents) {
            inquiries_finish(server, &server->inquiries[index]);
        }
    }
    if (watched[SCOUT].revents) {
        take_news(server);
    }
    if (watched[INPUT].revents) {
        read_input(server);
    }
}

int server_run(const json_t *result_places) {
    struct server server = {.rpc = {.out = stdout},
                            .roots = must_have(json_array()),
                            .published = must_have(json_object()),
                            .result_places = result_places};
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    while (!server.exiting && !ferror(stdout)) {
        serve_once(&server);
    }
    inquiries_cancel(&server, NULL);
    if (server.scout) {
        scout_stop(server.scout);
    }
    hints_free(server.hints);
    buffers_free(&server.buffers);
    rpc_free(&server.rpc);
    json_decref(server.capabilities);
    json_decref(server.options);
    json_decref(server.roots);
    json_decref(server.published);
    return server.shut_down ? STATUS_OK : STATUS_FAILED;
}
