/* The program has functions of its own with libc's names, which the runtime must not call.
 *
 * hazard: symbols
 */
#include "tests/programs/processes.h"

#include <dlfcn.h>

#define OWN(name)                                                                                  \
    void own_##name(void) __asm__(#name);                                                          \
    void own_##name(void) { CHECK(!"a call of " #name); }

OWN(getenv)
OWN(getpid)
OWN(gettid)
OWN(ioctl)
OWN(mmap)
OWN(mprotect)
OWN(munmap)
OWN(open)
OWN(snprintf)
OWN(strcmp)
OWN(strlen)

int main(void) {
    CHECK(dlsym(RTLD_DEFAULT, "getenv") == (void *)own_getenv);
    run_workers(2, exercise);
    fork_workers(2, exercise);
}
