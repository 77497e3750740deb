/* The little that we need to know of an x86-64 kernel, 5.15 or later. libbpf finds each field by
 * its name in the running kernel, so the order here means nothing. */
#ifndef TOOLS_BPF_KERNEL_TYPES_H
#define TOOLS_BPF_KERNEL_TYPES_H

#define RELOCATED __attribute__((preserve_access_index))

struct pt_regs {
    unsigned long ax, dx, cx, bx, si, di, bp, sp, r8, r9, r10, r11, r12, r13, r14, r15, ip;
    unsigned long flags;
    unsigned long orig_ax; /* the system call; negative after an exception or an interrupt */
} RELOCATED;

struct thread_struct {
    unsigned long fsbase;
} RELOCATED;

struct task_struct {
    unsigned int __state;
    unsigned int flags;
    unsigned int in_iowait : 1;
    int pid;
    int tgid;
    void *stack;
    struct task_struct *group_leader;
    struct thread_struct thread;
} RELOCATED;

enum {
    TASK_RUNNING = 0,
    TASK_UNINTERRUPTIBLE = 0x2,
    TASK_STOPPED_OR_TRACED = 0x4 | 0x8,
    TASK_DEAD = 0x80,
};

enum { PF_EXITING = 0x4 };
enum { EFLAGS_RESUME = 1 << 16 };
enum { CALL_FUTEX = 202, CALL_FUTEX_WAITV = 449, CALL_FUTEX_WAIT = 455 };
enum { PAGE_BYTES = 4096 };

#endif
