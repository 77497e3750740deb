#include "simulator/sampling/capture.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <time.h>
#include <unistd.h>

/* The kernel's own errors for a call that it will start again. */
enum { FIRST_RESTART = 512, LAST_RESTART = 516, SYSCALL_LENGTH = 2 };

bool capture_thread(pid_t thread, struct cpu *cpu, struct error *error) {
    struct user_regs_struct user;
    struct iovec xstate = {cpu->xstate, sizeof cpu->xstate};
    *cpu = (struct cpu){0};
    if (ptrace(PTRACE_GETREGS, thread, NULL, &user) != 0 ||
        ptrace(PTRACE_GETREGSET, thread, (void *)NT_X86_XSTATE, &xstate) != 0) {
        return FAIL(error, STATUS_FAILED, "cannot read the registers of thread %d: %s", thread,
                    strerror(errno));
    }
    const uint64_t gprs[GPRS] = {user.rax, user.rcx, user.rdx, user.rbx, user.rsp, user.rbp,
                                 user.rsi, user.rdi, user.r8,  user.r9,  user.r10, user.r11,
                                 user.r12, user.r13, user.r14, user.r15};
    memcpy(cpu->gprs, gprs, sizeof gprs);
    cpu->pc = user.rip;
    cpu->flags = user.eflags;
    cpu->fs_base = user.fs_base;
    if ((int64_t)user.orig_rax >= 0 && -user.rax >= FIRST_RESTART && -user.rax <= LAST_RESTART) {
        cpu->gprs[GPR_AX] = user.orig_rax;
        cpu->pc -= SYSCALL_LENGTH;
    }
    cpu_normalise(cpu);
    return true;
}

/* Zeroes are left untouched, so that they take no memory here either. */
static void copy_pages(struct memory *memory, int file, uint64_t from, uint64_t to) {
    static const uint8_t zeroes[MEMORY_PAGE];
    uint8_t pages[16 * MEMORY_PAGE];
    for (uint64_t at = from; at < to;) {
        ssize_t size =
            pread(file, pages, to - at < sizeof pages ? to - at : sizeof pages, (off_t)at);
        if (size < MEMORY_PAGE) {
            memory_set_rights(memory, at, MEMORY_PAGE, 0);
            at += MEMORY_PAGE;
        }
        for (const uint8_t *page = pages; size >= MEMORY_PAGE;
             size -= MEMORY_PAGE, page += MEMORY_PAGE, at += MEMORY_PAGE) {
            if (memcmp(page, zeroes, MEMORY_PAGE) != 0) {
                memory_write(memory, at, page, MEMORY_PAGE);
            }
        }
    }
}

static bool copy_mapping(struct image *image, int file, char *line, struct error *error) {
    char *rest;
    uint64_t from = strtoull(line, &rest, 16);
    uint64_t to = strtoull(rest + 1, &rest, 16);
    unsigned rights = (rest[1] == 'r' ? RIGHT_READ : 0) | (rest[2] == 'w' ? RIGHT_WRITE : 0) |
                      (rest[3] == 'x' ? RIGHT_EXECUTE : 0);
    if (!(rights & RIGHT_READ) || (int64_t)from < 0) {
        return true;
    }
    if (strstr(rest, " [heap]")) {
        image->heap_end = to;
    }
    if (!memory_set_rights(image->memory, from, to - from, rights)) {
        return FAIL(error, STATUS_FAILED,
                    "the program's memory is spread over more than %d stretches of 4 GiB",
                    MEMORY_SLICES - 1);
    }
    copy_pages(image->memory, file, from, to);
    return true;
}

static int64_t clock_ns(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

bool capture_process(const pid_t *threads, size_t count, struct image *image, struct error *error) {
    bool copied = image_init(image, count, error);
    for (size_t index = 0; copied && index < count; index++) {
        copied = capture_thread(threads[index], &image->threads[index], error);
    }
    image->realtime_ns = clock_ns(CLOCK_REALTIME);
    image->monotonic_ns = clock_ns(CLOCK_MONOTONIC);
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/mem", threads[0]);
    int file = open(path, O_RDONLY | O_CLOEXEC);
    snprintf(path, sizeof path, "/proc/%d/maps", threads[0]);
    FILE *maps = file < 0 ? NULL : fopen(path, "re");
    copied =
        copied && (maps || FAIL(error, STATUS_FAILED, "cannot read the memory of process %d: %s",
                                threads[0], strerror(errno)));
    char *line = NULL;
    for (size_t room = 0; copied && getline(&line, &room, maps) > 0;) {
        copied = copy_mapping(image, file, line, error);
    }
    free(line);
    if (maps) {
        fclose(maps);
    }
    if (file >= 0) {
        close(file);
    }
    return copied;
}
