/* The threads. The first thread is member 0, and only it may call these. */
#ifndef IRREGULAR_TEAM_H
#define IRREGULAR_TEAM_H

extern _Thread_local unsigned team_member;

void team_start(void);
/* Returns when every member has done the job. */
void team_run(void (*job)(void));
void team_stop(void);

#endif
