/* Questions for the recording. Each is a `warpsight whatif` of its own, so that hints keep coming
 * meanwhile. That only reads the recording: the server never starts the user's program. */
#include "common/text.h"
#include "tools/lsp/server.h"
#include "tools/report/document.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LIFE_DESCRIPTOR = 3 };

static void release(struct inquiry *inquiry) {
    close(inquiry->life);
    close(inquiry->answer);
    close(inquiry->complaint);
    json_decref(inquiry->id);
    *inquiry = (struct inquiry){0};
}

/* Returns an errno. */
static int spawn(struct inquiry *inquiry, char **words) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) != 0) {
        return errno;
    }
    inquiry->life = ends[0];
    inquiry->answer = memfd_create("answer", MFD_CLOEXEC);
    inquiry->complaint = memfd_create("complaint", MFD_CLOEXEC);
    int cause = inquiry->answer < 0 || inquiry->complaint < 0 ? errno : 0;
    if (!cause) {
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
        posix_spawn_file_actions_adddup2(&actions, inquiry->answer, STDOUT_FILENO);
        posix_spawn_file_actions_adddup2(&actions, inquiry->complaint, STDERR_FILENO);
        posix_spawn_file_actions_adddup2(&actions, ends[1], LIFE_DESCRIPTOR);
        cause = posix_spawn(&inquiry->pid, "/proc/self/exe", &actions, NULL, words, environ);
        posix_spawn_file_actions_destroy(&actions);
    }
    close(ends[1]);
    if (cause) {
        release(inquiry);
    }
    return cause;
}

/* Ends in a null. The caller frees each word, and the list. */
static char **command_line(const char *recording, const json_t *question) {
    const json_t *warps = json_object_get(question, "warps");
    char **words = must_allocate(json_array_size(warps) + 6, sizeof(void *));
    size_t count = 0;
    words[count++] = text_format("warpsight");
    words[count++] = text_format("whatif");
    words[count++] = text_format("--json=-");
    for (size_t index = 0; index < json_array_size(warps); index++) {
        char *warp = text_unescaped(text_of(json_array_get(warps, index)));
        words[count++] = text_format("--warp=%s", warp);
        free(warp);
    }
    if (*text_at(question, "cores")) {
        words[count++] = text_format("--cores=%s", text_at(question, "cores"));
    }
    words[count] = text_format("%s%s", *recording == '/' ? "" : "./", recording);
    return words;
}

bool inquiries_start(struct server *server, const json_t *question, struct error *error) {
    if (!json_array_size(json_object_get(question, "warps"))) {
        return FAIL(
            error, RPC_INVALID_PARAMS,
            "expected one argument such as {\"warps\": [\"fn:parse=4x\"], \"cores\": \"2,16\"}");
    }
    if (!server->hints || !server->hints->recording) {
        return FAIL(
            error, RPC_FAILED,
            "the newest result has no recording to ask; `warpsight profile -o DIR` makes one");
    }
    struct inquiry *inquiry = server->inquiries;
    while (inquiry->pid) {
        if (++inquiry == server->inquiries + SERVER_MOST_QUESTIONS) {
            return FAIL(error, RPC_FAILED, "%d questions are being answered; wait for one of them",
                        SERVER_MOST_QUESTIONS);
        }
    }
    char **words = command_line(server->hints->recording, question);
    int cause = spawn(inquiry, words);
    for (char **word = words; *word; word++) {
        free(*word);
    }
    free(words);
    if (cause) {
        return FAIL(error, RPC_FAILED, "cannot start `warpsight whatif`: %s", strerror(cause));
    }
    inquiry->id = must_have(json_deep_copy(server->request_id));
    inquiry->generation = server->generation;
    return true;
}

static void tell_answer(struct server *server, const json_t *answer) {
    struct findings findings = findings_of(answer);
    const json_t *warnings = json_object_get(answer, "warnings");
    char text[sizeof(struct error)] = "";
    if (findings.count) {
        text_append(text, sizeof text, "%s [%s]", findings.items[0].brief, findings.items[0].warp);
    }
    for (size_t index = 0; index < json_array_size(warnings); index++) {
        text_append(text, sizeof text, "%s %s",
                    index ? ";" : ". Warning:", text_of(json_array_get(warnings, index)));
    }
    rpc_tell(&server->rpc, "window/showMessage", RPC_LEVEL_INFO, text);
    findings_free(&findings);
}

static void refuse(struct server *server, const struct inquiry *inquiry) {
    char text[sizeof(struct error)] = "";
    const char *cause = text;
    struct error error;
    if (pread(inquiry->complaint, text, sizeof text - 1, 0) <= 0 ||
        !text_take(&cause, "warpsight: ")) {
        cause = "`warpsight whatif` gave no answer; run it in a terminal to see why";
    }
    error_set(&error, RPC_FAILED, "%.*s", (int)strcspn(cause, "\n"), cause);
    rpc_refuse(&server->rpc, inquiry->id, &error);
}

void inquiries_finish(struct server *server, struct inquiry *inquiry) {
    int status = -1;
    waitpid(inquiry->pid, &status, 0);
    lseek(inquiry->answer, 0, SEEK_SET);
    json_t *answer = status == 0 ? json_loadfd(inquiry->answer, 0, NULL) : NULL;
    if (answer) {
        if (inquiry->generation == server->generation) {
            hints_add_answer(server->hints, answer);
            server_refresh(server);
        }
        tell_answer(server, answer);
        rpc_reply(&server->rpc, inquiry->id, answer);
    } else {
        refuse(server, inquiry);
    }
    release(inquiry);
}

void inquiries_cancel(struct server *server, const json_t *id) {
    struct error error;
    error_set(&error, RPC_CANCELLED, "the question was cancelled");
    for (struct inquiry *inquiry = server->inquiries;
         inquiry < server->inquiries + SERVER_MOST_QUESTIONS; inquiry++) {
        if (inquiry->pid && (!id || json_equal(id, inquiry->id))) {
            kill(inquiry->pid, SIGKILL);
            waitpid(inquiry->pid, NULL, 0);
            rpc_refuse(&server->rpc, inquiry->id, &error);
            release(inquiry);
        }
    }
}
