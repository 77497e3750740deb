/* Preloaded into Slurm's daemons. They listen either everywhere or on the address of the host's
 * name, which is often not a loopback one. */
#include <stdio.h>
#include <unistd.h>

int gethostname(char *name, size_t size) {
    snprintf(name, size, "localhost");
    return 0;
}
