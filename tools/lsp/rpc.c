#include "tools/lsp/rpc.h"

#include "common/text.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define LENGTH_FIELD "content-length:"
#define TYPE_FIELD "content-type:"

static void send_message(struct rpc *rpc, json_t *message) {
    json_object_set_new(must_have(message), "jsonrpc", json_string("2.0"));
    char *text = must_have(json_dumps(message, JSON_COMPACT | JSON_REAL_PRECISION(15)));
    fprintf(rpc->out, "Content-Length: %zu\r\n\r\n%s", strlen(text), text);
    fflush(rpc->out);
    free(text);
    json_decref(message);
}

void rpc_reply(struct rpc *rpc, const json_t *id, json_t *result) {
    send_message(rpc, json_pack("{sO so}", "id", id, "result", result));
}

void rpc_refuse(struct rpc *rpc, const json_t *id, const struct error *error) {
    char *text = text_unlinked(error->text);
    send_message(rpc, json_pack("{sO? s{si ss}}", "id", id, "error", "code", error->status,
                                "message", text));
    free(text);
}

void rpc_notify(struct rpc *rpc, const char *method, json_t *params) {
    send_message(rpc, json_pack("{ss so}", "method", method, "params", params));
}

void rpc_request(struct rpc *rpc, const char *method) {
    send_message(rpc, json_pack("{sI ss}", "id", ++rpc->requests, "method", method));
}

void rpc_tell(struct rpc *rpc, const char *method, enum rpc_level level, const char *text) {
    char *inert = text_unlinked(text);
    rpc_notify(rpc, method, json_pack("{si ss}", "type", (int)level, "message", inert));
    free(inert);
}

void rpc_feed(struct rpc *rpc, const char *bytes, size_t size) {
    if (rpc->start) {
        memmove(rpc->buffer, rpc->buffer + rpc->start, rpc->end - rpc->start);
        rpc->end -= rpc->start;
        rpc->start = 0;
    }
    if (rpc->end + size >= rpc->room) {
        rpc->room = 2 * (rpc->end + size) + 1;
        rpc->buffer = must_have(realloc(rpc->buffer, rpc->room));
    }
    memcpy(rpc->buffer + rpc->end, bytes, size);
    rpc->end += size;
    rpc->buffer[rpc->end] = '\0';
}

void rpc_free(struct rpc *rpc) { free(rpc->buffer); }

static void lose_track(struct rpc *rpc, const char *cause) {
    struct error error;
    if (!rpc->lost) {
        error_set(&error, RPC_PARSE_ERROR, "%s; expected Content-Length: N and an empty line",
                  cause);
        rpc_refuse(rpc, NULL, &error);
    }
    rpc->lost = true;
}

/* Moves on to a length field. Returns false if there is none yet. */
static bool seek_header(struct rpc *rpc) {
    for (; rpc->start < rpc->end; rpc->start++) {
        const char *at = rpc->buffer + rpc->start;
        size_t left = rpc->end - rpc->start;
        bool whole = left >= strlen(LENGTH_FIELD);
        if (strncasecmp(at, LENGTH_FIELD, whole ? strlen(LENGTH_FIELD) : left) == 0) {
            return whole;
        }
        /* Content-Type may come first, and says nothing that we need. */
        if (!rpc->lost && strncasecmp(at, TYPE_FIELD,
                                      left < strlen(TYPE_FIELD) ? left : strlen(TYPE_FIELD)) == 0) {
            const char *end = memchr(at, '\n', left);
            if (!end && left <= RPC_MAX_HEADER) {
                return false;
            }
            rpc->start += end ? (size_t)(end - at) : 0;
        } else if (!isspace((unsigned char)*at)) {
            lose_track(rpc, "unreadable header");
        }
    }
    return false;
}

/* The size of the header at `start` with its empty line, or zero if that has not come. */
static size_t header_size(const struct rpc *rpc) {
    const char *header = rpc->buffer + rpc->start;
    for (size_t at = 0; at < rpc->end - rpc->start && at < RPC_MAX_HEADER; at++) {
        size_t gap = header[at] == '\n' && header[at + 1] == '\r' ? 2 : 1;
        if (header[at] == '\n' && header[at + gap] == '\n') {
            return at + gap + 1;
        }
    }
    return 0;
}

static bool is_surrogate(const char *escape, const char *digits) {
    return strncasecmp(escape, "\\ud", 3) == 0 && escape[3] && strchr(digits, escape[3]) &&
           text_hex_byte(escape + 4) >= 0;
}

/* Editors pass on stray bytes and half surrogates that they find in a file. */
static char *mended(const char *body, size_t size) {
    enum { ESCAPE = sizeof "\\uFFFF" - 1 };
    char *copy = must_have(strndup(body, size));
    for (char *at = copy; (at = strchr(at, '\\')) != NULL && at[1]; at += 2) {
        if (is_surrogate(at, "89abAB") && is_surrogate(at + ESCAPE, "cdefCDEF")) {
            at += ESCAPE;
        } else if (is_surrogate(at, "89abcdefABCDEF")) {
            at[2] = at[3] = at[4] = 'f';
            at[5] = 'd';
        }
    }
    char *text = text_mended(copy);
    free(copy);
    return text;
}

static json_t *parse(struct rpc *rpc, const char *body, size_t size) {
    json_error_t cause;
    json_t *message = json_loadb(body, size, JSON_ALLOW_NUL | JSON_DECODE_ANY, &cause);
    if (!message && !memchr(body, '\0', size)) {
        char *text = mended(body, size);
        message = json_loads(text, JSON_ALLOW_NUL | JSON_DECODE_ANY, &cause);
        free(text);
    }
    if (json_is_object(message)) {
        return message;
    }
    struct error error;
    error_set(&error, message ? RPC_INVALID_REQUEST : RPC_PARSE_ERROR, "unreadable message: %s",
              message ? "expected an object" : cause.text);
    rpc_refuse(rpc, NULL, &error);
    json_decref(message);
    return NULL;
}

enum reading { READING_BAD, READING_PARTIAL, READING_WHOLE };

static enum reading read_length(const char *text, const char *limit, uint64_t *length) {
    text += strspn(text, " \t");
    const char *end = text + strspn(text, "0123456789");
    bool has_digits = end > text;
    *length = has_digits ? strtoull(text, NULL, 10) : 0;
    end += strspn(end, " \t\r");
    return end == limit                 ? READING_PARTIAL
           : has_digits && *end == '\n' ? READING_WHOLE
                                        : READING_BAD;
}

/* The length may be false, so the body is passed over as any other noise is. Nothing in it can be
 * taken for a header, as a JSON string holds no line end. */
static void refuse_size(struct rpc *rpc, uint64_t length) {
    struct error error;
    error_set(&error, RPC_INVALID_REQUEST,
              "a message of %" PRIu64 " bytes is over the limit of %d MiB, and was dropped", length,
              RPC_MAX_MESSAGE >> 20);
    rpc_refuse(rpc, NULL, &error);
    rpc->lost = true;
}

json_t *rpc_next(struct rpc *rpc) {
    while (seek_header(rpc)) {
        const char *header = rpc->buffer + rpc->start;
        size_t size = header_size(rpc);
        size_t left = rpc->end - rpc->start;
        uint64_t length;
        enum reading reading =
            read_length(header + strlen(LENGTH_FIELD), rpc->buffer + rpc->end, &length);
        if (reading != READING_BAD && !size && left < RPC_MAX_HEADER) {
            return NULL;
        }
        if (!size || reading != READING_WHOLE) {
            lose_track(rpc, "bad Content-Length");
            rpc->start++;
        } else if (length > RPC_MAX_MESSAGE) {
            refuse_size(rpc, length);
            rpc->start += size;
        } else if (left - size < length) {
            return NULL;
        } else {
            rpc->start += size + length;
            json_t *message = parse(rpc, header + size, length);
            rpc->lost = !message;
            if (message) {
                return message;
            }
        }
    }
    return NULL;
}
