/* A signal ends the process while threads compute. What happened until then is reported, with the
 * cause. SIGINT goes to the launcher too, as Ctrl-C does.
 *
 * hazard: endings
 * arguments: SIGABRT SIGSEGV SIGTERM SIGKILL SIGINT
 * matrix: small
 * signal: {}
 * expect: "{}" == "SIGINT" or says("signal|{}")
 * expect: work.entries == 3 and work.ms > 1 and item.progress == 3
 */
#include "tests/programs/processes.h"

#include <sys/resource.h>

static char **arguments;

static void end(void) {
    if (chosen(arguments, "SIGABRT")) {
        abort();
    } else if (chosen(arguments, "SIGSEGV")) {
        *(volatile char *)mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 0;
    } else if (chosen(arguments, "SIGINT")) {
        handle_signal(SIGINT, SIG_DFL, 0);
        OK(kill(launcher_pid() == getpgrp() ? 0 : getpid(), SIGINT));
    } else {
        OK(kill(getpid(), chosen(arguments, "SIGTERM") ? SIGTERM : SIGKILL));
    }
}

static void body(int id) {
    if (id == 0) {
        for (int i = 0; i < 3; i++) {
            BURN_IN("work", 2 * MS);
            WARP_PROGRESS("item");
        }
        end();
    }
    burn(FOREVER);
}

int main(UNUSED int argc, char **argv) {
    arguments = argv;
    OK(setrlimit(RLIMIT_CORE, &(struct rlimit){0}));
    run_workers(3, body);
}
