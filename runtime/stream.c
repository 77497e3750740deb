#include "runtime/stream.h"

#include <limits.h>
#include <linux/futex.h>
#include <sys/uio.h>

enum { ROOM_CHECK_NS = 500000, READER_CHECK_NS = 100000000 };

/* For room in the ring. A reader that takes longer is stopped, and the program must not be. */
#define PATIENCE_NS (INT64_C(10) * NS_PER_SECOND)

/* The command may need this image's mappings for stacks that it has yet to read. */
static bool has_sent_stacks;

struct registers stream_registers_of(const ucontext_t *context) {
    static const uint8_t places[SNAPSHOT_REGISTERS] = {
        REG_RAX, REG_RDX, REG_RCX, REG_RBX, REG_RSI, REG_RDI, REG_RBP, REG_RSP, REG_R8,
        REG_R9,  REG_R10, REG_R11, REG_R12, REG_R13, REG_R14, REG_R15, REG_RIP};
    struct registers registers;
    for (int index = 0; index < SNAPSHOT_REGISTERS; index++) {
        registers.values[index] = (uint64_t)context->uc_mcontext.gregs[places[index]];
    }
    return registers;
}

static void ring_bell(struct stream *stream) {
    atomic_fetch_add(&stream->bell, 1);
    SYS_CALL(SYS_futex, &stream->bell, FUTEX_WAKE, 1);
}

/* Returns false once the reader has gone. */
static bool wait_on(struct stream *stream, _Atomic uint32_t *word, uint32_t value,
                    vtime_t span_ns) {
    struct timespec timeout = sys_ns_timespec(span_ns);
    if (SYS_CALL(SYS_futex, word, FUTEX_WAIT, value, &timeout) < 0 && atomic_load(word) == value &&
        sys_thread_state(engine.config.launcher_pid) == SYS_GONE) {
        engine_fault(FAULT_LAUNCHER);
        atomic_store(&stream->abandoned, true);
    }
    return !atomic_load(&stream->abandoned);
}

static uint64_t backlog(const struct stream *stream) {
    return atomic_load_explicit(&stream->written, memory_order_relaxed) -
           atomic_load(&stream->read);
}

static bool make_room(struct stream *stream, uint64_t size) {
    for (int64_t waited_ns = 0; backlog(stream) + size > STREAM_SIZE; waited_ns += ROOM_CHECK_NS) {
        ring_bell(stream);
        if (waited_ns > PATIENCE_NS) {
            atomic_store(&stream->abandoned, true);
        }
        if (!wait_on(stream, &stream->answered, atomic_load(&stream->answered), ROOM_CHECK_NS)) {
            return false;
        }
    }
    return true;
}

/* A place for a record of up to `size` bytes, in one piece; or null. */
static struct stream_record *reserve(struct stream *stream, uint64_t size) {
    uint64_t offset = atomic_load_explicit(&stream->written, memory_order_relaxed) % STREAM_SIZE;
    uint64_t padding = offset + size > STREAM_SIZE ? STREAM_SIZE - offset : 0;
    if (atomic_load(&stream->abandoned) || !make_room(stream, padding + size)) {
        return NULL;
    }
    if (padding) {
        struct stream_record *filler = (struct stream_record *)&stream->bytes[offset];
        filler->size = (uint32_t)padding;
        filler->kind = STREAM_PADDING;
        atomic_fetch_add(&stream->written, padding);
    }
    return (struct stream_record *)&stream->bytes[(offset + padding) % STREAM_SIZE];
}

/* Returns its size. */
static uint64_t take_snapshot(const struct thread *self, const struct registers *registers,
                              struct snapshot *snapshot) {
    uint64_t from =
        (registers->values[SNAPSHOT_SP] - SNAPSHOT_RED_ZONE) & -(uint64_t)STREAM_ALIGNMENT;
    uint64_t size = self->stack_top - from;
    __builtin_memcpy(snapshot->registers, registers->values, sizeof snapshot->registers);
    /* The red zone may lie in a page that the stack has yet to grow into. */
    uint64_t page = registers->values[SNAPSHOT_SP] & -(uint64_t)SYS_PAGE_SIZE;
    if (size <= SNAPSHOT_MAX_STACK && from >= page) {
        void *to = snapshot->stack;
        const void *source = (const void *)from;
        uint64_t left = size;
        __asm__ volatile("rep movsb" : "+D"(to), "+S"(source), "+c"(left) : : "memory");
    } else {
        /* A deep stack, or one that the program made. The kernel stops where the memory does. */
        from = from < page ? page : from;
        size = size <= SNAPSHOT_MAX_STACK ? self->stack_top - from : SNAPSHOT_MAX_STACK;
        struct iovec to = {snapshot->stack, size};
        struct iovec source = {(void *)from, size};
        size =
            (uint64_t)vtime_max(0, SYS_CALL(SYS_process_vm_readv, engine.pid, &to, 1, &source, 1));
    }
    snapshot->stack_address = from;
    snapshot->stack_size = size & -(uint64_t)STREAM_ALIGNMENT;
    return sizeof *snapshot + snapshot->stack_size;
}

static bool put(const struct thread *self, enum stream_kind kind, const struct event *event,
                const struct registers *registers) {
    struct stream *stream = &engine.session->stream;
    uint64_t size = sizeof(struct stream_record);
    struct stream_record *record =
        reserve(stream, size + (registers ? sizeof(struct snapshot) + SNAPSHOT_MAX_STACK : 0));
    if (!record) {
        return false;
    }
    size += registers ? take_snapshot(self, registers, (struct snapshot *)(record + 1)) : 0;
    has_sent_stacks |= registers != NULL;
    record->size = (uint32_t)size;
    record->kind = kind;
    record->pid = engine.pid;
    record->event = *event;
    uint64_t before = backlog(stream);
    atomic_fetch_add(&stream->written, size);
    if (before < STREAM_SIZE / 4 && before + size >= STREAM_SIZE / 4) {
        ring_bell(stream);
    }
    return true;
}

uint64_t stream_send(const struct thread *self, const struct event *event,
                     const struct registers *registers) {
    struct stream *stream = &engine.session->stream;
    if (event->type == EVENT_SAMPLE && backlog(stream) > STREAM_SIZE / 4 * 3) {
        stream->lost_samples++;
        return 0;
    }
    return put(self, STREAM_EVENT, event, registers) ? ++stream->events : 0;
}

void stream_fork(int parent_pid) {
    has_sent_stacks = false;
    if (engine.config.listens) {
        put(NULL, STREAM_FORK, &(struct event){.key = (uint64_t)parent_pid}, NULL);
    }
}

/* Returns the number of the question, or zero if there will be no answer. */
static uint32_t ask(const struct thread *self, enum stream_kind kind, uint64_t key,
                    const struct registers *registers) {
    struct stream *stream = &engine.session->stream;
    engine_latch();
    bool sent = !tree->finished && put(self, kind, &(struct event){.key = key}, registers);
    uint32_t number = stream->asked += sent;
    engine_unlatch();
    if (!sent) {
        return 0;
    }
    ring_bell(stream);
    for (uint32_t answered; (int32_t)((answered = atomic_load(&stream->answered)) - number) < 0;) {
        if (!wait_on(stream, &stream->answered, answered, READER_CHECK_NS) || tree->aside) {
            return 0;
        }
    }
    return number;
}

/* The program's signals wait for the answer: a handler could not use the runtime meanwhile. */
struct answer stream_ask(const struct thread *self, enum stream_kind kind, uint64_t key,
                         const struct registers *registers) {
    uint64_t blocked = 0;
    SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &(uint64_t){UINT64_MAX}, &blocked, sizeof blocked);
    uint32_t number = ask(self, kind, key, registers);
    struct answer answer = {number,
                            number ? engine.session->stream.answers[number % STREAM_ANSWERS] : 0};
    SYS_CALL(SYS_rt_sigprocmask, SIG_SETMASK, &blocked, 0, sizeof blocked);
    return answer;
}

void stream_end_image(void) {
    if (engine.config.records && (has_sent_stacks || engine.session->counts_calls ||
                                  engine.pid == engine.session->program_pid)) {
        stream_ask(NULL, STREAM_MODULES, 0, NULL);
    }
}
