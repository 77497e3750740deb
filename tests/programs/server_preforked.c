/* Forked workers accept from one socket, and are ended by a signal while they wait for more.
 *
 * hazard: processes servers
 * arguments: tcp unix
 * expect: request.progress == 30 and outside_connections == 0
 */
#include "tests/programs/processes.h"
#include "tests/programs/sockets.h"

static struct listener listener;

static void leave(UNUSED int number) { _exit(0); }

static void serve(UNUSED int id) {
    alarm(60);
    for (;;) {
        int connection = accept_from(&listener);
        receive_byte(connection);
        burn(100 * US);
        WARP_PROGRESS("request");
        send_byte(connection);
        OK(close(connection));
    }
}

static void ask(UNUSED int id) {
    for (int i = 0; i < 10; i++) {
        int connection = connect_to(&listener);
        send_byte(connection);
        receive_byte(connection);
        OK(read(connection, &(char){0}, 1));
        OK(close(connection));
    }
}

int main(UNUSED int argc, char **argv) {
    pid_t servers[3];
    listener = listen_on(chosen_family(argv));
    handle_signal(SIGTERM, leave, 0);
    for (int id = 0; id < COUNT(servers); id++) {
        servers[id] = fork_worker(serve, id);
    }
    run_workers(3, ask);
    for (int id = 0; id < COUNT(servers); id++) {
        OK(kill(servers[id], SIGTERM));
        check_exits(servers[id], 0);
    }
}
