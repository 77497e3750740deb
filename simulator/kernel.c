#include "simulator/kernel_calls.h"

#include <errno.h>
#include <linux/futex.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>

#define SECOND_NS INT64_C(1000000000)

enum thread_state { THREAD_READY, THREAD_RUNNING, THREAD_WAITING, THREAD_ENDED };

struct kernel_thread {
    enum thread_state state;
    uint64_t ticket; /* its place in the queue for a core, or for a futex */
    unsigned core;   /* the last that it was on */
    uint64_t futex;
    uint32_t mask;
    uint64_t deadline;
    int64_t late_result;
    uint64_t call; /* the number of its last */
};

/* The one with the earliest ticket; or the count of threads. */
static size_t first_in(const struct kernel *kernel, enum thread_state state, uint64_t futex,
                       uint32_t mask) {
    size_t count = kernel->image->thread_count;
    size_t first = count;
    for (size_t index = 0; index < count; index++) {
        const struct kernel_thread *thread = &kernel->threads[index];
        if (thread->state == state &&
            (!mask || (thread->futex == futex && (thread->mask & mask))) &&
            (first == count || thread->ticket < kernel->threads[first].ticket)) {
            first = index;
        }
    }
    return first;
}

/* A thread gets the core that it had if that is free, and otherwise the lowest. */
static void dispatch(struct kernel *kernel, uint64_t cycle) {
    unsigned cores = kernel->timing->machine.cores;
    for (size_t index;
         (index = first_in(kernel, THREAD_READY, 0, 0)) < kernel->image->thread_count;) {
        struct kernel_thread *thread = &kernel->threads[index];
        const bool *free_core = kernel->busy[thread->core] ? memchr(kernel->busy, false, cores)
                                                           : &kernel->busy[thread->core];
        if (!free_core) {
            break;
        }
        thread->core = (unsigned)(free_core - kernel->busy);
        thread->state = THREAD_RUNNING;
        kernel->busy[thread->core] = true;
        partition_resume(kernel->partition, (unsigned)index);
        timing_start(kernel->timing, thread->core, (unsigned)index, cycle);
    }
    kernel->deadline = TIMING_NEVER;
    for (size_t index = 0; index < kernel->image->thread_count; index++) {
        const struct kernel_thread *thread = &kernel->threads[index];
        if (thread->state == THREAD_WAITING && thread->deadline < kernel->deadline) {
            kernel->deadline = thread->deadline;
        }
    }
}

static void enqueue(struct kernel *kernel, size_t index, enum thread_state state) {
    kernel->threads[index].state = state;
    kernel->threads[index].ticket = ++kernel->tickets;
}

void kernel_begin(struct kernel *kernel) {
    kernel->threads = must_allocate(kernel->image->thread_count, sizeof *kernel->threads);
    kernel->busy = must_allocate(kernel->timing->machine.cores, sizeof *kernel->busy);
    for (size_t index = 0; index < kernel->image->thread_count; index++) {
        enqueue(kernel, index, THREAD_READY);
    }
    dispatch(kernel, 0);
}

void kernel_free(struct kernel *kernel) {
    free(kernel->threads);
    free(kernel->busy);
}

void kernel_expire(struct kernel *kernel) {
    for (size_t index = 0; index < kernel->image->thread_count; index++) {
        const struct kernel_thread *thread = &kernel->threads[index];
        if (thread->state == THREAD_WAITING && thread->deadline == kernel->deadline) {
            partition_waiting(kernel->partition, (unsigned)index)->gprs[GPR_AX] =
                (uint64_t)thread->late_result;
            enqueue(kernel, index, THREAD_READY);
        }
    }
    dispatch(kernel, kernel->deadline);
}

static bool read_user(const struct call *call, uint64_t address, void *bytes, unsigned size) {
    const struct memory *memory = call->kernel->image->memory;
    bool allowed = memory_allows(memory, address, size, RIGHT_READ);
    memcpy(bytes, call->kernel->bytes + memory_offset(memory, address), size);
    return allowed;
}

static int64_t clock_ns(const struct call *call, bool realtime) {
    const struct image *image = call->kernel->image;
    return (realtime ? image->realtime_ns : image->monotonic_ns) +
           (int64_t)(call->cycle * 1000 / call->kernel->timing->machine.megahertz);
}

/* Until the time at `timeout`, which counts from `origin_ns` on its clock; or for good. */
static int64_t wait_until(const struct call *call, uint64_t timeout, int64_t origin_ns,
                          struct kernel_thread wait) {
    enum { LONGEST_SECONDS = 1000000 };
    struct kernel_thread *thread = &call->kernel->threads[call->thread];
    struct timespec time;
    wait.deadline = TIMING_NEVER;
    if (timeout && !read_user(call, timeout, &time, sizeof time)) {
        return -EFAULT;
    }
    if (timeout) {
        __int128 left_ns = (__int128)time.tv_sec * SECOND_NS + time.tv_nsec - origin_ns;
        if (left_ns <= 0) {
            return wait.late_result;
        }
        if (left_ns < LONGEST_SECONDS * SECOND_NS) {
            wait.deadline = call->cycle + 1 +
                            (uint64_t)(left_ns * call->kernel->timing->machine.megahertz / 1000);
        }
    }
    wait.core = thread->core;
    *thread = wait;
    enqueue(call->kernel, call->thread, THREAD_WAITING);
    return 0;
}

static int64_t call_futex(const struct call *call) {
    struct kernel *kernel = call->kernel;
    const uint64_t *arguments = call->arguments;
    int operation = (int)arguments[1] & FUTEX_CMD_MASK;
    bool by_mask = operation == FUTEX_WAIT_BITSET || operation == FUTEX_WAKE_BITSET;
    uint32_t mask = by_mask ? (uint32_t)arguments[5] : UINT32_MAX;
    uint32_t value;
    if (!mask) {
        return -EINVAL;
    }
    if (operation == FUTEX_WAKE || operation == FUTEX_WAKE_BITSET) {
        int64_t woken = 0;
        for (size_t index; woken < (int32_t)arguments[2] &&
                           (index = first_in(kernel, THREAD_WAITING, arguments[0], mask)) <
                               kernel->image->thread_count;
             woken++) {
            enqueue(kernel, index, THREAD_READY);
        }
        return woken;
    }
    if (operation != FUTEX_WAIT && operation != FUTEX_WAIT_BITSET) {
        return KERNEL_UNMODELLED;
    }
    if (!read_user(call, arguments[0], &value, sizeof value)) {
        return -EFAULT;
    }
    return value != (uint32_t)arguments[2]
               ? -EAGAIN
               : wait_until(call, arguments[3],
                            by_mask ? clock_ns(call, arguments[1] & FUTEX_CLOCK_REALTIME) : 0,
                            (struct kernel_thread){
                                .futex = arguments[0], .mask = mask, .late_result = -ETIMEDOUT});
}

static bool is_realtime(uint64_t clock) {
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
}

static int64_t call_clock_gettime(const struct call *call) {
    struct memory *memory = call->kernel->image->memory;
    uint64_t clock = (uint32_t)call->arguments[0];
    int64_t now_ns = clock_ns(call, is_realtime(clock));
    struct timespec time = {now_ns / SECOND_NS, now_ns % SECOND_NS};
    if (clock > CLOCK_BOOTTIME || clock == CLOCK_PROCESS_CPUTIME_ID ||
        clock == CLOCK_THREAD_CPUTIME_ID) {
        return KERNEL_UNMODELLED;
    }
    if (!memory_allows(memory, call->arguments[1], sizeof time, RIGHT_WRITE)) {
        return -EFAULT;
    }
    memory_write(memory, call->arguments[1], &time, sizeof time);
    return 0;
}

/* A null address asks for nothing. */
static bool write_user(const struct call *call, uint64_t address, const void *bytes,
                       unsigned size) {
    struct memory *memory = call->kernel->image->memory;
    bool allowed = memory_allows(memory, address, size, RIGHT_WRITE);
    if (allowed) {
        memory_write(memory, address, bytes, size);
    }
    return allowed || !address;
}

static int64_t call_gettimeofday(const struct call *call) {
    int64_t now_ns = clock_ns(call, true);
    int64_t time[] = {now_ns / SECOND_NS, now_ns % SECOND_NS / 1000};
    return write_user(call, call->arguments[0], time, sizeof time) &&
                   write_user(call, call->arguments[1], &(uint64_t){0}, sizeof(uint64_t))
               ? 0
               : -EFAULT;
}

static int64_t call_time(const struct call *call) {
    int64_t seconds = clock_ns(call, true) / SECOND_NS;
    return write_user(call, call->arguments[0], &seconds, sizeof seconds) ? seconds : -EFAULT;
}

static int64_t call_getcpu(const struct call *call) {
    uint32_t core = call->kernel->threads[call->thread].core;
    return write_user(call, call->arguments[0], &core, sizeof core) &&
                   write_user(call, call->arguments[1], &(uint32_t){0}, sizeof core)
               ? 0
               : -EFAULT;
}

/* No signal ever comes. A thread that exits calls this first, and warming must see it leave. */
static int64_t call_sigprocmask(const struct call *call) {
    if (!call->kernel->whole) {
        return KERNEL_UNMODELLED;
    }
    return write_user(call, call->arguments[2], &(uint64_t){0}, sizeof(uint64_t)) ? 0 : -EFAULT;
}

static int64_t call_nanosleep(const struct call *call) {
    return call->arguments[0] ? wait_until(call, call->arguments[0], 0, (struct kernel_thread){0})
                              : -EFAULT;
}

static int64_t call_clock_nanosleep(const struct call *call) {
    const uint64_t *arguments = call->arguments;
    int64_t origin_ns =
        arguments[1] & TIMER_ABSTIME ? clock_ns(call, is_realtime((uint32_t)arguments[0])) : 0;
    return arguments[2] ? wait_until(call, arguments[2], origin_ns, (struct kernel_thread){0})
                        : -EFAULT;
}

static int64_t call_sched_yield(const struct call *call) {
    enqueue(call->kernel, call->thread, THREAD_READY);
    return 0;
}

static int64_t call_exit(const struct call *call) {
    enqueue(call->kernel, call->thread, THREAD_ENDED);
    return 0;
}

static int64_t call_exit_group(const struct call *call) {
    call->kernel->exited = true;
    return call_exit(call);
}

static void note_loss(struct kernel *kernel, unsigned core) {
    const struct timing *timing = kernel->timing;
    uint64_t progress = timing_progress(timing);
    bool worked = 4 * timing->cores[core].counts.instructions * timing->machine.cores >= progress;
    kernel->losses.any = kernel->losses.any ? kernel->losses.any : progress;
    kernel->losses.worker = kernel->losses.worker || !worked ? kernel->losses.worker : progress;
}

static void serve_call(struct kernel *kernel, unsigned thread, struct cpu *cpu, uint64_t cycle) {
    static int64_t (*const calls[KERNEL_CALLS])(const struct call *) = {
        [SYS_futex] = call_futex,
        [SYS_clock_gettime] = call_clock_gettime,
        [SYS_gettimeofday] = call_gettimeofday,
        [SYS_time] = call_time,
        [SYS_getcpu] = call_getcpu,
        [SYS_rt_sigprocmask] = call_sigprocmask,
        [SYS_nanosleep] = call_nanosleep,
        [SYS_clock_nanosleep] = call_clock_nanosleep,
        [SYS_sched_yield] = call_sched_yield,
        [SYS_exit] = call_exit,
        [SYS_exit_group] = call_exit_group,
        [SYS_mmap] = kernel_mmap,
        [SYS_munmap] = kernel_munmap,
        [SYS_mprotect] = kernel_mprotect,
        [SYS_madvise] = kernel_madvise,
        [SYS_brk] = kernel_brk};
    enum { INTERRUPTS_AND_RESERVED = 0x202 };
    uint64_t *gprs = cpu->gprs;
    uint64_t number = gprs[GPR_AX] < KERNEL_CALLS ? gprs[GPR_AX] : KERNEL_CALLS - 1;
    struct call call = {
        kernel,
        thread,
        cycle,
        {gprs[GPR_DI], gprs[GPR_SI], gprs[GPR_DX], gprs[GPR_10], gprs[GPR_8], gprs[GPR_9]}};
    int64_t result = calls[number] ? calls[number](&call) : KERNEL_UNMODELLED;
    if (result == KERNEL_UNMODELLED) {
        kernel->unmodelled[number]++;
        kernel->exited |= kernel->whole;
        note_loss(kernel, kernel->threads[thread].core);
        enqueue(kernel, thread, THREAD_ENDED);
        return;
    }
    kernel->threads[thread].call = number;
    gprs[GPR_AX] = (uint64_t)result;
    gprs[GPR_CX] = cpu->pc;
    gprs[GPR_11] = cpu->flags | INTERRUPTS_AND_RESERVED;
}

void kernel_serve(struct kernel *kernel, const struct halt *halt) {
    enum { RDTSC_LENGTH = 2 };
    const struct tcore *core = &kernel->timing->cores[halt->core];
    unsigned thread = core->thread;
    uint64_t cycle = core->next;
    struct cpu *cpu = partition_waiting(kernel->partition, thread);
    if (halt->op->kind == OP_SYSTEM || halt->op->length == INSTRUCTION_LIGHT_CALL) {
        serve_call(kernel, thread, cpu, halt->cycle);
    } else {
        cpu->gprs[GPR_AX] = (uint32_t)halt->cycle;
        cpu->gprs[GPR_DX] = halt->cycle >> 32;
        cpu->gprs[GPR_CX] = halt->op->length == RDTSC_LENGTH ? cpu->gprs[GPR_CX] : halt->core;
    }
    if (kernel->threads[thread].state == THREAD_RUNNING) {
        partition_resume(kernel->partition, thread);
        timing_start(kernel->timing, halt->core, thread, cycle);
    } else {
        kernel->busy[halt->core] = false;
    }
    dispatch(kernel, cycle);
}

void kernel_suspend(const struct kernel *kernel) {
    enum { SYSCALL_LENGTH = 2 };
    struct image *image = kernel->image;
    struct cpu *kept = cpu_new_array(image->thread_count);
    size_t count = 0;
    for (int waiting = 0; waiting < 2; waiting++) {
        for (size_t index = 0; index < image->thread_count && !kernel->exited; index++) {
            const struct kernel_thread *thread = &kernel->threads[index];
            if (thread->state != THREAD_ENDED && (thread->state == THREAD_WAITING) == waiting) {
                struct cpu *cpu = &kept[count++];
                *cpu = image->threads[index];
                cpu->pc -= waiting ? SYSCALL_LENGTH : 0;
                cpu->gprs[GPR_AX] = waiting ? thread->call : cpu->gprs[GPR_AX];
            }
        }
    }
    free(image->threads);
    image->threads = kept;
    image->thread_count = count;
}
