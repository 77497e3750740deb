#ifndef PRELOAD_FORK_H
#define PRELOAD_FORK_H

#include "runtime/births.h"

/* In a child of vfork, its own; otherwise one with no process. */
struct birth fork_vfork_birth(void);

#endif
