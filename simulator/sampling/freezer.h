/* Stops a running program's threads for a moment with ptrace, and lets them go as they were.
 *
 * A stop can cut a system call short. A thread that sleeps in such a call is left alone. One that
 * is caught in it anyway has the call started again, or the rest of its transfer finished. Between
 * stops nothing is traced but those, and threads that are held. A zeroed `struct freezer` is ready.
 * Only a process with one thread may use it. */
#ifndef SIMULATOR_SAMPLING_FREEZER_H
#define SIMULATOR_SAMPLING_FREEZER_H

#include "common/error.h"
#include "common/map.h"

#include <sys/types.h>
#include <sys/user.h>

struct frozen {
    pid_t id;
    int signal; /* that it was about to take */
    bool stopped;
    bool held; /* it stays stopped through freezer_release */
    long call; /* that it will start again; or -1 */
    struct user_regs_struct registers;
};

struct freezer {
    pid_t process;
    bool has_seized; /* ever; a later refusal is of one thread, at one moment */
    struct frozen *threads;
    size_t count;
    struct map places; /* by thread: where it last was among those */
    struct map calls;  /* by thread: the last that was cut short, plus one */
    struct map touchy; /* threads whose sleep a stop has broken */
    struct map stops;  /* how many each thread has had */
    struct transfer *transfers;
    size_t transfer_count;
};

/* Fails only if the system does not allow it. Call freezer_release whatever it returns. */
bool freezer_stop(struct freezer *freezer, pid_t process, bool sleepers_too, struct error *error);
void freezer_release(struct freezer *freezer);

/* Keeps these threads stopped, and no others, until the next call. Call it again soon. */
void freezer_hold(struct freezer *freezer, pid_t process, const pid_t *threads, size_t count);
bool freezer_holds(const struct freezer *freezer, pid_t thread);

/* Call on SIGCHLD. Returns whether anything is still traced. */
bool freezer_tend(struct freezer *freezer);
void freezer_free(struct freezer *freezer);

#endif
