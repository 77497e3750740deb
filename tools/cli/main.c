/* The `warpsight` command: picks a subcommand and hands over to it. */
#include "common/error.h"
#include "common/session.h"
#include "common/text.h"
#include "tools/cli/commands.h"
#include "tools/sim/handover.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static int show_help(int argc, char **argv);

static int show_version(int argc, char **argv) {
    (void)argc;
    (void)argv;
    puts("warpsight " WARPSIGHT_VERSION);
    return STATUS_OK;
}

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary; /* NULL leaves it out of the help */
} commands[] = {
    {"profile", command_profile, "rank what is worth optimising, from one execution"},
    {"whatif", command_whatif, "answer another question from a profile's recording"},
    {"run", command_run, "project a program's time with an optimisation, or on other cores"},
    {"sample", command_sample, "store live-points of a program, for the simulator"},
    {"sim", command_sim, "simulate those: caches, false sharing, other machines"},
    {"report", command_report, "show a stored result as text, a web page or an export"},
    {"lsp", command_lsp, "serve hints to an editor, as a language server"},
    {"doctor", command_doctor, "check this host and show its calibrated costs"},
    {"help", show_help, NULL},
    {"--help", show_help, NULL},
    {"-h", show_help, NULL},
    {"--version", show_version, NULL},
    {SESSION_SERVE_FLAG, command_serve, NULL},
    {HANDOVER_FLAG, command_slurm_task, NULL},
};

static void print_usage(FILE *stream) {
    fputs("Usage: warpsight COMMAND [OPTION]...\n\n"
          "Tells how much faster a multithreaded program would get from an optimisation,\n"
          "before anyone writes it.\n\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (commands[i].summary) {
            fprintf(stream, "  %-8s %s\n", commands[i].name, commands[i].summary);
        }
    }
    fputs("\nExamples: warpsight profile --cores 16 -- ./app\n"
          "          warpsight run --warp fn:insert=4x --cores 2,16 -- ./app\n"
          "`warpsight COMMAND --help` lists a command's options; --version shows the version.\n",
          stream);
}

static int show_help(int argc, char **argv) {
    for (size_t i = 0; argc > 1 && i < COUNT_OF(commands); i++) {
        if (commands[i].summary && strcmp(argv[1], commands[i].name) == 0) {
            return commands[i].run(2, (char *[]){argv[1], "--help", NULL});
        }
    }
    print_usage(stdout);
    return STATUS_OK;
}

/* A file of ours must not take the number of a closed standard stream. The stand-ins close on
 * exec, so the program still finds the stream closed. */
static void reserve_standard_streams(void) {
    int file;
    do {
        file = open("/dev/null", O_RDWR | O_CLOEXEC);
    } while (file >= 0 && file <= STDERR_FILENO);
    if (file >= 0) {
        close(file);
    }
}

static void do_nothing(int signal) { (void)signal; }

/* The write then fails, and we can say so. Unlike SIG_IGN, a handler does not outlive exec. */
static void survive_file_size_limit(void) {
    if (signal(SIGXFSZ, do_nothing) == SIG_IGN) {
        signal(SIGXFSZ, SIG_IGN);
    }
}

int main(int argc, char **argv) {
    reserve_standard_streams();
    survive_file_size_limit();
    if (argc < 2) {
        print_usage(stderr);
        return STATUS_USAGE;
    }
    struct error error;
    error_set(&error, STATUS_USAGE, "this version has no command \"%s\"; see `warpsight --help`",
              argv[1]);
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(argv[1], commands[i].name) == 0) {
            return commands[i].run(argc - 1, argv + 1);
        }
        if (commands[i].summary && text_distance(argv[1], commands[i].name) <= 1) {
            error_set(&error, STATUS_USAGE, "no command \"%s\"; did you mean \"%s\"?", argv[1],
                      commands[i].name);
        }
    }
    return error_report(&error);
}
