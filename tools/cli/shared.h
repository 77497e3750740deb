/* The memory of a session, on the command's side. */
#ifndef TOOLS_CLI_SHARED_H
#define TOOLS_CLI_SHARED_H

#include "common/error.h"
#include "common/session.h"

struct shared {
    struct session *session;
    int file;      /* or -1 */
    char name[48]; /* for the program's SESSION_ENV */
};

/* Makes a zeroed one. */
bool shared_create(struct shared *shared, struct error *error);

/* Maps one that the runtime made. */
bool shared_open(struct shared *shared, int file, struct error *error);

void shared_close(struct shared *shared);

#endif
