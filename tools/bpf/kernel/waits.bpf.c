/* Runs in the scheduler, with its locks held and interrupts off: nothing there may allocate, fault
 * or wake anyone. Of another process's task it asks only whether it bears our mark. */
#include "tools/bpf/kernel/types.h"
#include "tools/bpf/protocol.h"

#include <linux/bpf.h>
#include <stdbool.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

char licence[] SEC("license") = "Dual MIT/GPL";

enum {
    MAX_THREADS = 8192,
    STACK_PAGES = 4,
    /* Two callers can reach one site, so its stack is copied again whenever that is affordable:
     * within a budget that all threads share, and in any case when the copy is old. */
    BUDGET_PERIOD_NS = 500 * 1000,
    BUDGET_BURST_NS = 128 * BUDGET_PERIOD_NS,
    TICK_SHIFT = 20, /* about a millisecond */
    SITE_LIFE_TICKS = 250,
    /* As the ring fills, stacks give way to waits. */
    RING_CROWDED = PROTOCOL_RING_BYTES / 2,
    RING_WAITS_ONLY = PROTOCOL_RING_BYTES / 8 * 7,
    CROWDED_STACK_BYTES = 1024,
};

struct site {
    uint32_t tag; /* zero while unused */
    uint32_t copied_tick;
};

/* Of a waking. */
struct note {
    uint64_t at_ns;
    uint32_t waker;
    bool final; /* it came after the recorded sleep had begun */
};

struct sleeper {
    struct wait_message wait; /* `thread` is zero unless it is in a sleep that we record */
    struct note note;
    uint32_t sites_used;
    struct site sites[PROTOCOL_SITES];
};

struct stack_message {
    struct message head;
    _Alignas(struct snapshot) uint8_t snapshot[sizeof(struct snapshot) + STACK_PAGES * PAGE_BYTES];
};

/* A mark on the task, unlike a process id, is the same in every namespace and is never reused. */
struct {
    __uint(type, BPF_MAP_TYPE_TASK_STORAGE);
    __uint(map_flags, BPF_F_NO_PREALLOC);
    __type(key, int);
    __type(value, struct followed);
} marks SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_HASH);
    __uint(max_entries, MAX_THREADS);
    __type(key, uint32_t);
    __type(value, struct sleeper);
} sleepers SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
    __uint(max_entries, 1);
    __type(key, uint32_t);
    __type(value, struct stack_message);
} scratch SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_ARRAY);
    __uint(max_entries, 1);
    __type(key, uint32_t);
    __type(value, struct counters);
} counters SEC(".maps");

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
    __uint(max_entries, PROTOCOL_RING_BYTES);
} ring SEC(".maps");

/* Too large for the stack. */
static const struct sleeper new_sleeper;

static __always_inline void *only_entry(void *map) {
    uint32_t key = 0;
    return bpf_map_lookup_elem(map, &key);
}

static __always_inline bool send(void *message, uint64_t size) {
    return bpf_ringbuf_output(&ring, message, size, BPF_RB_NO_WAKEUP) == 0;
}

static __always_inline void count_lost(void) {
    struct counters *shared = only_entry(&counters);
    if (shared) {
        __sync_fetch_and_add(&shared->lost, 1);
    }
}

static __always_inline const struct followed *mark_of(struct task_struct *task) {
    return bpf_task_storage_get(&marks, task->group_leader, NULL, 0);
}

static __always_inline struct sleeper *sleeper_of(uint32_t tid) {
    struct sleeper *sleeper = bpf_map_lookup_elem(&sleepers, &tid);
    if (sleeper) {
        return sleeper;
    }
    bpf_map_update_elem(&sleepers, &tid, &new_sleeper, BPF_NOEXIST);
    return bpf_map_lookup_elem(&sleepers, &tid);
}

/* The runtime's record of the current thread. A read that fails gives zeroes. */

static __always_inline const char *record_of(struct task_struct *current,
                                             const struct thread_layout *layout) {
    const char *record = NULL;
    if (layout->record) {
        bpf_probe_read_user(&record, sizeof record,
                            (void *)(current->thread.fsbase + layout->record));
    }
    return record;
}

static __always_inline bool record_flag(const char *record, uint32_t offset) {
    uint8_t flag;
    bpf_probe_read_user(&flag, sizeof flag, record + offset);
    return flag;
}

static __always_inline uint32_t record_id(const char *record, const struct thread_layout *layout) {
    uint32_t id = 0;
    if (record) {
        bpf_probe_read_user(&id, sizeof id, record + layout->id);
    }
    return id;
}

/* How the thread came into the kernel. */

static __always_inline bool entered_by_call(const struct pt_regs *user) {
    return (long)user->orig_ax >= 0;
}

/* The processor sets the resume flag for a fault. Tracing faults themselves would tax every
 * process on the machine. */
static __always_inline bool entered_by_fault(const struct pt_regs *user) {
    return !entered_by_call(user) && (user->flags & EFLAGS_RESUME);
}

static __always_inline uint64_t sleep_traits(struct task_struct *task, const struct pt_regs *user) {
    unsigned long call = user->orig_ax;
    bool futex = call == CALL_FUTEX || call == CALL_FUTEX_WAITV || call == CALL_FUTEX_WAIT;
    return (futex ? SLEEP_IN_FUTEX : 0) | (entered_by_fault(user) ? SLEEP_IN_FAULT : 0) |
           (BPF_CORE_READ_BITFIELD_PROBED(task, in_iowait) ? SLEEP_FOR_IO : 0) |
           (task->__state & TASK_UNINTERRUPTIBLE ? SLEEP_UNINTERRUPTIBLE : 0);
}

/* Whether the current thread itself ends a sleep with these traits, and not an interrupt that
 * landed on it. The preemption count would say, but only kernels with all their symbols let us
 * find it. `frame` is any address on the stack now in use. */
static __always_inline bool wakes_by_itself(struct task_struct *current, const void *frame,
                                            uint64_t traits) {
    /* An interrupt of the kernel moves to a stack of its own; one of user code shows in `user`. */
    const struct pt_regs *user = (void *)bpf_task_pt_regs(current);
    if (frame < current->stack || frame > (const void *)user) {
        return false;
    }
    /* An interrupted string instruction sets the resume flag too, so a fault is credited only with
     * what faults do end: sleeps on the kernel's locks. */
    return entered_by_call(user) ||
           (entered_by_fault(user) &&
            (traits & (SLEEP_UNINTERRUPTIBLE | SLEEP_FOR_IO)) == SLEEP_UNINTERRUPTIBLE);
}

/* Snapshots. */

static __always_inline void copy_registers(uint64_t *to, const struct pt_regs *user) {
    to[0] = user->ax, to[1] = user->dx, to[2] = user->cx, to[3] = user->bx;
    to[4] = user->si, to[5] = user->di, to[6] = user->bp, to[SNAPSHOT_SP] = user->sp;
    to[8] = user->r8, to[9] = user->r9, to[10] = user->r10, to[11] = user->r11;
    to[12] = user->r12, to[13] = user->r13, to[14] = user->r14, to[15] = user->r15;
    to[SNAPSHOT_IP] = user->ip;
}

/* Returns the size up to the last readable page. A page before that may be one that was never
 * touched, such as the buffer of the very read that blocks, and rightly comes out as zeroes. */
static __always_inline uint64_t copy_stack(uint8_t *to, uint64_t address) {
    uint64_t done = 0, size = 0, piece = PAGE_BYTES - address % PAGE_BYTES;
    for (int page = 0; page < STACK_PAGES; page++) {
        if (bpf_probe_read_user(to + done, piece, (void *)(address + done)) == 0) {
            size = done + piece;
        }
        done += piece;
        piece = PAGE_BYTES;
    }
    return size;
}

static __always_inline bool send_stack(struct message head, const struct pt_regs *user,
                                       uint64_t limit) {
    struct stack_message *message = only_entry(&scratch);
    if (!message) {
        return false;
    }
    struct snapshot *snapshot = (struct snapshot *)message->snapshot;
    message->head = head;
    message->head.kind = MESSAGE_STACK;
    copy_registers(snapshot->registers, user);
    snapshot->stack_address = user->sp - SNAPSHOT_RED_ZONE;
    uint64_t size = copy_stack(snapshot->stack, snapshot->stack_address);
    snapshot->stack_size = size = size < limit ? size : limit;
    return send(message, sizeof head + sizeof *snapshot + size);
}

/* Threads race here, which at worst grants a copy too many. */
static __always_inline bool budget_take(uint64_t now_ns) {
    struct counters *shared = only_entry(&counters);
    if (!shared) {
        return false;
    }
    uint64_t until_ns = shared->budget_spent_until_ns;
    if (until_ns > now_ns + BUDGET_BURST_NS) {
        return false;
    }
    shared->budget_spent_until_ns = (until_ns > now_ns ? until_ns : now_ns) + BUDGET_PERIOD_NS;
    return true;
}

static __always_inline uint32_t site_tag(const struct pt_regs *user, uint32_t generation) {
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    uint64_t hash = (user->ip + generation * golden_ratio) * golden_ratio;
    return (uint32_t)(((hash ^ user->sp) * golden_ratio) >> 32) | 1;
}

/* Not static, so that the verifier follows the loop once, and what comes after it once. */
__noinline uint64_t site_find(const struct sleeper *sleeper, uint32_t tag) {
    for (uint64_t site = 0; sleeper && site < PROTOCOL_SITES; site++) {
        if (sleeper->sites[site].tag == tag) {
            return site;
        }
    }
    return PROTOCOL_NO_SITE;
}

/* Returns the site at which the reader will find a stack for the sleep that is beginning. */
static __always_inline uint32_t site_prepare(struct sleeper *sleeper, const struct pt_regs *user,
                                             uint32_t generation) {
    uint64_t now_ns = sleeper->wait.from_ns;
    uint64_t backlog = bpf_ringbuf_query(&ring, BPF_RB_AVAIL_DATA);
    uint32_t tick = now_ns >> TICK_SHIFT, tag = site_tag(user, generation);
    /* Whole registers, or the verifier loses track of their bounds. */
    uint64_t known = site_find(sleeper, tag), site = known;
    if (known < PROTOCOL_SITES) {
        bool old = tick - sleeper->sites[known].copied_tick > SITE_LIFE_TICKS;
        if (backlog > RING_CROWDED || !(old || budget_take(now_ns))) {
            return known;
        }
    } else if (backlog > RING_WAITS_ONLY) {
        return PROTOCOL_NO_SITE;
    } else {
        /* Evicting in turn would miss every time in a loop over one site too many. */
        site = sleeper->sites_used < PROTOCOL_SITES ? sleeper->sites_used++ : bpf_get_prandom_u32();
    }
    site %= PROTOCOL_SITES;
    struct message head = {.site = site, .tid = sleeper->wait.head.tid};
    uint64_t limit = backlog > RING_CROWDED ? CROWDED_STACK_BYTES : STACK_PAGES * PAGE_BYTES;
    if (!send_stack(head, user, limit)) {
        return known;
    }
    sleeper->sites[site] = (struct site){.tag = tag, .copied_tick = tick};
    return site;
}

/* The life of a sleep. A waking can come before the switch that it undoes, or during it on another
 * core. So it only leaves a note, and the wait is sent when the thread next runs: by then both are
 * over, and the last note is the one that ended the sleep.
 *
 * Now and then a kernel does not report the switch to a thread. Its wait then goes with its next
 * event, which is why later wakings leave a final note alone. */

static __always_inline void end_sleep(struct sleeper *sleeper) {
    struct wait_message *wait = &sleeper->wait;
    if (wait->thread) {
        uint64_t woken_ns = sleeper->note.at_ns ? sleeper->note.at_ns : bpf_ktime_get_ns();
        wait->to_ns = woken_ns > wait->from_ns ? woken_ns : wait->from_ns;
        wait->waker = sleeper->note.waker;
        if (!send(wait, sizeof *wait)) {
            count_lost();
        }
    }
    wait->thread = wait->traits = 0;
    sleeper->note = (struct note){0};
}

static __always_inline void begin_sleep(struct task_struct *current, const struct followed *mark) {
    const struct thread_layout *layout = &mark->layout;
    const char *record = record_of(current, layout);
    if (!record || record_flag(record, layout->waiting) ||
        !record_flag(record, layout->in_program)) {
        return;
    }
    uint32_t id = record_id(record, layout), tid = current->pid;
    if (!id) {
        return;
    }
    struct sleeper *sleeper = sleeper_of(tid);
    if (!sleeper) {
        count_lost();
        return;
    }
    if (sleeper->wait.thread) {
        end_sleep(sleeper);
    }
    const struct pt_regs *user = (void *)bpf_task_pt_regs(current);
    sleeper->wait = (struct wait_message){.head = {.kind = MESSAGE_WAIT, .tid = tid},
                                          .from_ns = bpf_ktime_get_ns(),
                                          .thread = id,
                                          .traits = sleep_traits(current, user)};
    sleeper->wait.head.site = site_prepare(sleeper, user, mark->generation);
}

static __always_inline void resume(uint32_t tid) {
    struct sleeper *sleeper = bpf_map_lookup_elem(&sleepers, &tid);
    if (sleeper) {
        end_sleep(sleeper);
    }
}

static __always_inline void forget(uint32_t tid) {
    struct message message = {.kind = MESSAGE_EXIT, .tid = tid};
    resume(tid);
    if (bpf_map_delete_elem(&sleepers, &tid) == 0) {
        send(&message, sizeof message);
    }
}

SEC("tp_btf/sched_switch")
int on_switch(const uint64_t *arguments) {
    bool preempted = arguments[0];
    struct task_struct *current = (void *)arguments[1], *next = (void *)arguments[2];
    if (mark_of(next)) {
        resume(next->pid);
    }
    /* The task's own state, since the argument that newer kernels add can still say "asleep" when
     * a pending signal has called the sleep off. */
    unsigned int state = current->__state;
    if (preempted || state == TASK_RUNNING) {
        return 0;
    }
    const struct followed *mark = mark_of(current);
    if (!mark) {
        return 0;
    }
    if (state & TASK_DEAD) {
        forget(current->pid);
    } else if (!(state & TASK_STOPPED_OR_TRACED) && !(current->flags & PF_EXITING)) {
        begin_sleep(current, mark);
    }
    return 0;
}

SEC("tp_btf/sched_waking")
int on_waking(const uint64_t *arguments) {
    struct task_struct *task = (void *)arguments[0];
    struct sleeper *sleeper = mark_of(task) ? sleeper_of(task->pid) : NULL;
    if (!sleeper || sleeper->note.final) {
        return 0;
    }
    struct task_struct *current = bpf_get_current_task_btf();
    const struct followed *own = mark_of(current);
    bool by_relative = own && current->pid != task->pid &&
                       wakes_by_itself(current, arguments, sleeper->wait.traits);
    sleeper->note = (struct note){
        .at_ns = bpf_ktime_get_ns(),
        .waker = by_relative ? record_id(record_of(current, &own->layout), &own->layout) : 0,
        .final = sleeper->wait.thread != 0,
    };
    return 0;
}

SEC("tp_btf/sched_process_fork")
int on_fork(const uint64_t *arguments) {
    struct task_struct *parent = (void *)arguments[0], *child = (void *)arguments[1];
    const struct followed *mark = mark_of(parent);
    struct followed *copy =
        mark && child->pid == child->tgid
            ? bpf_task_storage_get(&marks, child, NULL, BPF_LOCAL_STORAGE_GET_F_CREATE)
            : NULL;
    if (copy) {
        *copy = *mark;
    }
    return 0;
}

SEC("tp_btf/sched_process_exec")
int on_exec(const uint64_t *arguments) {
    struct followed *mark =
        bpf_task_storage_get(&marks, (struct task_struct *)arguments[0], NULL, 0);
    if (mark) {
        mark->layout.record = 0;
    }
    return 0;
}
