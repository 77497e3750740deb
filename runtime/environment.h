/* The process's environment, and the runtime's way into images that are started without it.
 *
 * If exec is given an environment that lacks our variables, they are added, and the runtime in the
 * new image takes them out again before the program looks. */
#ifndef RUNTIME_ENVIRONMENT_H
#define RUNTIME_ENVIRONMENT_H

#include <stddef.h>

/* Not getenv: shells replace it with one that cannot work before their main has run. Both take a
 * name that ends in "=", and return null if there is no such variable. The second does so for an
 * empty one too. */
char **environment_find(const char *name_and_equals);
const char *environment_value(const char *name_and_equals);

/* At start-up, with a session: keeps its name, and undoes what environment_extend did. */
void environment_take_over(void);

/* How many pointers environment_extend needs for this environment; at least one. */
size_t environment_room(char *const *given);

/* `given`, which may be null, or a longer copy in `room`. Safe in a child of vfork. */
char *const *environment_extend(char *const *given, char **room);

#endif
