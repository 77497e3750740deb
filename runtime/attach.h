/* Finds the session, or has one made when there is no launcher. See common/session.h. */
#ifndef RUNTIME_ATTACH_H
#define RUNTIME_ATTACH_H

#include "common/session.h"

/* The session if this process is the one to measure; otherwise null. Ends the process if the
 * specification that the environment names is refused. */
struct session *attach_session(void);

/* Declares the figures final, and waits for them to be stored if there is no launcher to do it. */
void attach_hand_over(struct session *session, int exit_status);

#endif
