/* The commands of `warpsight`, one to a file. Each takes its own name as argv[0] and returns the
 * exit status. */
#ifndef TOOLS_CLI_COMMANDS_H
#define TOOLS_CLI_COMMANDS_H

int command_run(int argc, char **argv);
int command_profile(int argc, char **argv);
int command_whatif(int argc, char **argv);
int command_sample(int argc, char **argv);
int command_sim(int argc, char **argv);
int command_report(int argc, char **argv);
int command_lsp(int argc, char **argv);
int command_doctor(int argc, char **argv);

/* Started by the runtime when there is no launcher; see common/session.h. */
int command_serve(int argc, char **argv);

/* Started by Slurm, for `sim --slurm`; see tools/sim/handover.h. */
int command_slurm_task(int argc, char **argv);

#endif
