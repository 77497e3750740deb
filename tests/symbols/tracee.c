#include "tests/symbols/tracee.h"

#include "common/error.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

void tracee_start(struct tracee *tracee, char **command) {
    tracee->pid = tracee->thread = fork();
    if (tracee->pid == 0) {
        dup2(STDERR_FILENO, STDOUT_FILENO);
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0) {
            execvp(command[0], command);
        }
        perror(command[0]);
        _exit(STATUS_NOT_FOUND);
    }
    waitpid(tracee->pid, NULL, 0);
    ptrace(PTRACE_SETOPTIONS, tracee->pid, NULL,
           (long)(PTRACE_O_EXITKILL | PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC));
    tracee->snapshot = must_allocate(1, sizeof *tracee->snapshot + SNAPSHOT_MAX_STACK);
}

size_t tracee_read(const struct tracee *tracee, uint64_t address, void *bytes, size_t size) {
    struct iovec here = {bytes, size};
    struct iovec there = {(void *)address, size};
    ssize_t read = process_vm_readv(tracee->thread, &here, 1, &there, 1, 0);
    return read < 0 ? 0 : (size_t)read;
}

static void take_snapshot(struct tracee *tracee) {
    struct user_regs_struct r = {0};
    ptrace(PTRACE_GETREGS, tracee->thread, NULL, &r);
    const uint64_t registers[SNAPSHOT_REGISTERS] = {r.rax, r.rdx, r.rcx, r.rbx, r.rsi, r.rdi,
                                                    r.rbp, r.rsp, r.r8,  r.r9,  r.r10, r.r11,
                                                    r.r12, r.r13, r.r14, r.r15, r.rip};
    struct snapshot *snapshot = tracee->snapshot;
    memcpy(snapshot->registers, registers, sizeof registers);
    snapshot->stack_address = r.rsp - SNAPSHOT_RED_ZONE;
    snapshot->stack_size =
        tracee_read(tracee, snapshot->stack_address, snapshot->stack, SNAPSHOT_MAX_STACK);
}

bool tracee_run(struct tracee *tracee) {
    ptrace(PTRACE_CONT, tracee->thread, NULL, NULL);
    int status;
    while ((tracee->thread = waitpid(-1, &status, __WALL)) > 0) {
        if (!WIFSTOPPED(status)) {
            continue;
        }
        long signal = WSTOPSIG(status);
        if (signal == SIGTRAP && status >> 16 == 0) {
            take_snapshot(tracee);
            return true;
        }
        ptrace(PTRACE_CONT, tracee->thread, NULL,
               signal == SIGTRAP || signal == SIGSTOP ? 0 : signal);
    }
    tracee->pid = 0;
    return false;
}

bool tracee_step(struct tracee *tracee) {
    enum { INT3 = 0xcc };
    uint8_t opcode = INT3;
    tracee_read(tracee, tracee->snapshot->registers[SNAPSHOT_IP], &opcode, 1);
    if (opcode == INT3) {
        return false;
    }
    ptrace(PTRACE_SINGLESTEP, tracee->thread, NULL, NULL);
    waitpid(tracee->thread, NULL, __WALL);
    take_snapshot(tracee);
    return true;
}

void tracee_end(struct tracee *tracee) {
    if (tracee->pid > 0) {
        kill(tracee->pid, SIGKILL);
        while (waitpid(-1, NULL, __WALL) > 0) {
        }
    }
    free(tracee->snapshot);
}
