/* JSON-RPC as the Language Server Protocol frames it. No input can end the conversation: what is
 * malformed or too large gets an error, and reading goes on at the next header. */
#ifndef TOOLS_LSP_RPC_H
#define TOOLS_LSP_RPC_H

#include "common/error.h"

#include <jansson.h>
#include <stdio.h>

enum { RPC_MAX_MESSAGE = 32 << 20, RPC_MAX_HEADER = 4096 };

/* For the `status` of a struct error. */
enum rpc_code {
    RPC_PARSE_ERROR = -32700,
    RPC_INVALID_REQUEST = -32600,
    RPC_METHOD_NOT_FOUND = -32601,
    RPC_INVALID_PARAMS = -32602,
    RPC_NOT_INITIALIZED = -32002,
    RPC_CANCELLED = -32800,
    RPC_FAILED = -32803,
};

/* Zeroed, but for `out`. */
struct rpc {
    FILE *out;
    char *buffer;
    size_t start; /* of what has not been taken */
    size_t end;
    size_t room;
    bool lost; /* the fault has been reported, and a header is being sought */
    json_int_t requests;
};

void rpc_feed(struct rpc *rpc, const char *bytes, size_t size);

/* The next whole message that is an object, or null if more must be fed first. */
json_t *rpc_next(struct rpc *rpc);
void rpc_free(struct rpc *rpc);

/* These take over `result` and `params`. Replies to our requests are of no interest. */
void rpc_reply(struct rpc *rpc, const json_t *id, json_t *result);
void rpc_refuse(struct rpc *rpc, const json_t *id, const struct error *error);
void rpc_notify(struct rpc *rpc, const char *method, json_t *params);
void rpc_request(struct rpc *rpc, const char *method);

enum rpc_level { RPC_LEVEL_ERROR = 1, RPC_LEVEL_INFO = 3 };

/* `method` is window/showMessage or window/logMessage. */
void rpc_tell(struct rpc *rpc, const char *method, enum rpc_level level, const char *text);

#endif
