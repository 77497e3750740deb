/* How a process ended, from the status that waitpid gives. */
#ifndef TOOLS_CLI_ENDING_H
#define TOOLS_CLI_ENDING_H

/* The status that a shell would give: the exit status, or 128 plus the signal. */
int ending_status(int wait_status);

/* "exited with status 3" or "was killed by SIGSEGV (Segmentation fault)". The caller frees it. */
char *ending_describe(int wait_status);

#endif
