/* Finds the session, or has one made when there is no launcher. See common/session.h. */
#ifndef RUNTIME_ATTACH_H
#define RUNTIME_ATTACH_H

#include "common/session.h"

struct attachment {
    struct session *session; /* null if there is none; otherwise the tree is mapped too */
    bool first;              /* this process is the first in it, and in its first image */
};

/* As the environment says. Ends the process if the specification that it names is refused. */
struct attachment attach_session(void);

/* A new session that nobody else reads, for a program that embeds the runtime. */
struct attachment attach_embedded(void);

/* Declares the figures final, and waits for them to be stored if there is no launcher to do it. */
void attach_hand_over(struct session *session, int exit_status);

#endif
