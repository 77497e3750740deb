/* OpenMP's runtimes spin before they sleep, and we cannot see a spin. So they are told to sleep at
 * once, and the runtime models the spin that they would have made. */
#ifndef TOOLS_CLI_OPENMP_H
#define TOOLS_CLI_OPENMP_H

#include <stdbool.h>

/* Whether the user's own environment keeps them from spinning. */
bool openmp_sleeps(void);

/* Changes this process's environment: for the child that is about to become the program. */
void openmp_forbid_spinning(void);

#endif
