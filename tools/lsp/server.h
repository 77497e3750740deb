/* The language server's state, and what its parts offer each other. */
#ifndef TOOLS_LSP_SERVER_H
#define TOOLS_LSP_SERVER_H

#include "tools/lsp/rpc.h"
#include "tools/lsp/scout.h"

#include <sys/types.h>

#define SERVER_WHATIF "warpsight.whatif"

enum { SERVER_MOST_QUESTIONS = 4 };

/* A `warpsight whatif` that is under way. */
struct inquiry {
    pid_t pid; /* zero for a free slot */
    json_t *id;
    unsigned generation;
    int life; /* a pipe that closes when it ends */
    int answer;
    int complaint;
};

struct server {
    struct rpc rpc;
    const json_t *request_id; /* of the message in hand */
    bool shut_down;
    bool exiting;
    json_t *capabilities; /* the client's; null until it initialises us */
    json_t *options;
    json_t *roots;
    const json_t *result_places;
    struct buffers buffers;
    struct scout *scout;
    struct hints *hints;
    unsigned generation; /* rises with each new result */
    json_t *published;   /* by URI: the diagnostics that the editor has */
    struct inquiry inquiries[SERVER_MOST_QUESTIONS];
};

/* Serves standard input and output. `result_places` lists directories outside the workspace to look
 * in too. Returns the exit status. */
int server_run(const json_t *result_places);

/* Tells the editor that the hints are different now. */
void server_refresh(struct server *server);

/* Whether the user has left this kind of display on. */
static inline bool server_shows(const struct server *server, const char *display) {
    return !json_is_false(json_object_get(server->options, display));
}

/* In displays.c. Each answers the request of its name for one buffer. */
json_t *displays_inlay_hints(struct server *server, struct buffer *buffer, const json_t *params);
json_t *displays_code_lenses(struct server *server, struct buffer *buffer, const json_t *params);
json_t *displays_hover(struct server *server, struct buffer *buffer, const json_t *params);

/* In diagnostics.c. The second covers files that are not open too. */
void diagnostics_publish(struct server *server, const struct buffer *buffer);
void diagnostics_publish_all(struct server *server);

/* In actions.c. The second makes a command that asks about one warp; `cores` may be null. */
json_t *actions_offer(struct server *server, struct buffer *buffer, const json_t *params);
json_t *actions_command(const char *title, const char *warp, const char *cores);

/* In inquiries.c. One that starts answers the request in hand when it is finished. */
bool inquiries_start(struct server *server, const json_t *question, struct error *error);
void inquiries_finish(struct server *server, struct inquiry *inquiry);

/* A null id cancels all. */
void inquiries_cancel(struct server *server, const json_t *id);

#endif
