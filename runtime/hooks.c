#include "runtime/hooks.h"

#include "runtime/markers.h"
#include "runtime/patch.h"

#include <unwind.h>

enum { STUBS = 1 << HOOKS_STUB_BITS, MOST_PROBES = 64 };

/* In hooks_entry.S: stub i jumps to hooks_returns[i]. */
extern const char hooks_stubs[] __attribute__((visibility("hidden")));
_Atomic uintptr_t hooks_returns[STUBS];

static struct aim_span hooks[AIMS_MOST_HOOKS];
static uint32_t hook_count;

void hooks_load(const struct aims *aims) {
    for (uint32_t index = 0; index < aims->hook_count && index < AIMS_MOST_HOOKS; index++) {
        struct aim_span *hook = &hooks[hook_count++];
        *hook = aims->hooks[index];
        hook->aim %= AIMS_MOST;
        if (hook->patch_at) {
            patch_function(hook->patch_at, hook->patch_size, markers_code(index, 0, MARKERS_HOOK));
        }
    }
}

static bool covers(const struct aim_span *hook, uintptr_t inside) {
    return inside - hook->from < hook->to - hook->from;
}

static bool is_stub(uintptr_t address) {
    return address - (uintptr_t)hooks_stubs < (uintptr_t)STUBS * HOOKS_STUB_SIZE;
}

/* A stub that is there already, from a tail call, serves for both functions. */
static bool divert_return(uintptr_t *slot) {
    uint64_t index = key_hash(*slot, HOOKS_STUB_BITS);
    for (int probes = 0; !is_stub(*slot) && probes < MOST_PROBES; probes++, index++) {
        _Atomic uintptr_t *target = &hooks_returns[index % STUBS];
        uintptr_t found = atomic_load_explicit(target, memory_order_relaxed);
        if (found == *slot || (!found && atomic_compare_exchange_strong(target, &found, *slot))) {
            *slot = (uintptr_t)hooks_stubs + index % STUBS * HOOKS_STUB_SIZE;
        }
    }
    return is_stub(*slot);
}

/* Returns whether it took a slow path. */
static inline bool close_below(struct thread *self, uintptr_t sp) {
    bool slow = false;
    for (struct region_frame *frame = self->stack.top; frame > self->stack.frames; frame--) {
        if (frame->site == SITE_HOOK && frame->sp < sp) {
            slow |= markers_close(self, frame);
        }
    }
    return slow;
}

void hooks_close_below(struct thread *self, uintptr_t sp) { close_below(self, sp); }

__attribute__((always_inline)) static inline struct thread *enter(void) {
    struct thread *self = engine_self ? engine_claim() : NULL;
    if (self) {
        engine_catch_up(self);
    }
    return self;
}

static bool is_open(struct thread *self, uint32_t aim) {
    return region_find(&self->stack, &self->totals[engine.aims[aim].region]);
}

static inline bool open_hook(struct thread *self, uint32_t aim, uintptr_t *slot, uintptr_t sp) {
    uint32_t under = engine.aims[aim].under;
    if (under && !is_open(self, under - 1)) {
        return false;
    }
    const struct region_frame *outer = self->stack.top;
    bool slow = markers_open(self, engine.aims[aim].region, SITE_HOOK);
    /* A recursive call opens no frame, and needs no way out. */
    if (self->stack.top != outer) {
        self->stack.top->sp = sp;
        if (slot && !divert_return(slot)) {
            engine_fault(FAULT_CALL_SITES);
            return markers_close(self, self->stack.top);
        }
    }
    return slow;
}

static void begin_from(const struct aim_span *hook, uintptr_t inside, uintptr_t *slot,
                       uintptr_t sp) {
    struct thread *self = enter();
    if (!self) {
        return;
    }
    /* A return address in the place of a stub's means that the call before never came back. */
    bool slow = close_below(self, slot && !is_stub(*slot) ? sp + 1 : sp);
    for (; hook < hooks + hook_count; hook++) {
        slow |= covers(hook, inside) && open_hook(self, hook->aim, slot, sp);
    }
    markers_leave(self, slow);
}

void hooks_begin_patched(uint32_t hook, uintptr_t *slot) {
    begin_from(hooks, hooks[hook].from, slot, (uintptr_t)slot);
}

static void add_calls(const struct call_count *own) {
    struct session *session = engine.session;
    uint64_t index = key_hash(own->address, SESSION_CALL_BITS);
    for (int probes = 0; own->count && probes < MOST_PROBES; probes++, index++) {
        struct call_count *sum = &session->calls[index % (1 << SESSION_CALL_BITS)];
        uint64_t found = 0;
        if (__atomic_compare_exchange_n(&sum->address, &found, own->address, false,
                                        __ATOMIC_RELAXED, __ATOMIC_RELAXED) ||
            found == own->address) {
            __atomic_fetch_add(&sum->count, own->count, __ATOMIC_RELAXED);
            session->counts_calls = true;
            return;
        }
    }
}

/* In a cache of the thread's own: shared counters would slow every call down. */
static void count_call(struct thread *self, uintptr_t inside) {
    struct call_count *own = &self->sums->calls[key_hash(inside, THREAD_CALL_BITS)];
    if (own->address != inside) {
        add_calls(own);
        *own = (struct call_count){.address = inside};
        self->sums->has_calls = true;
    }
    own->count++;
}

void hooks_flush_calls(struct thread *thread) {
    struct thread_sums *sums = thread->sums;
    for (uint32_t index = 0; sums->has_calls && index < 1 << THREAD_CALL_BITS; index++) {
        add_calls(&sums->calls[index]);
        sums->calls[index] = (struct call_count){0};
    }
    sums->has_calls = false;
}

static const struct aim_span *first_hook(uintptr_t inside) {
    for (const struct aim_span *hook = hooks; hook < hooks + hook_count; hook++) {
        if (covers(hook, inside) && !hook->patch_at) {
            return hook;
        }
    }
    return NULL;
}

void hooks_begin(uintptr_t inside, uintptr_t *slot, uintptr_t sp) {
    struct thread *self = engine_self;
    const struct aim_span *hook = first_hook(inside);
    if (hook) {
        begin_from(hook, inside, slot, sp);
    } else if (self && self->id && engine.config.records && engine_is_live()) {
        count_call(self, inside);
    } else if (self && self->id && self->stack.top > self->stack.frames) {
        hooks_unwind_to(sp);
    }
}

void hooks_end(uintptr_t inside) {
    const struct aim_span *hook = first_hook(inside);
    struct thread *self = hook ? enter() : NULL;
    if (!self) {
        return;
    }
    bool slow = false;
    for (; hook < hooks + hook_count; hook++) {
        struct region_totals *totals = &self->totals[engine.aims[hook->aim].region];
        struct region_frame *frame =
            covers(hook, inside) ? region_find(&self->stack, totals) : NULL;
        if (frame && frame->recursion) {
            frame->recursion--;
        } else if (frame) {
            slow |= markers_close(self, frame);
        }
    }
    markers_leave(self, slow);
}

void hooks_unwind_to(uintptr_t sp) {
    const struct thread *known = engine_self;
    if (!hook_count || !known || !known->id) {
        return;
    }
    for (const struct region_frame *frame = known->stack.top; frame > known->stack.frames;
         frame--) {
        struct thread *self = frame->site == SITE_HOOK && frame->sp < sp ? enter() : NULL;
        if (self) {
            markers_leave(self, close_below(self, sp));
            return;
        }
    }
}

/* A stub's personality: an exception or a cancellation is leaving the innermost hooked function. */
_Unwind_Reason_Code hooks_personality(int version, _Unwind_Action actions, uint64_t class,
                                      struct _Unwind_Exception *exception,
                                      struct _Unwind_Context *context) {
    (void)version, (void)class, (void)exception, (void)context;
    const struct thread *self = engine_self;
    if ((actions & _UA_CLEANUP_PHASE) && self && self->id) {
        const struct region_frame *frame = self->stack.top;
        while (frame > self->stack.frames && frame->site != SITE_HOOK) {
            frame--;
        }
        hooks_unwind_to(frame->sp + 1);
    }
    return _URC_CONTINUE_UNWIND;
}

/* From hooks_entry.S. A function that realigns its stack has only a copy of its return address
 * beside the frame pointer, and keeps a pointer to the real one's neighbour in r10 or r13. */
void hooks_mcount(uintptr_t inside, uintptr_t *slot, uintptr_t *r10, uintptr_t *r13) {
    enum { REALIGNMENT_WORDS = 32 };
    if (first_hook(inside)) {
        bool by_r10 = r10 > slot + 1 && r10 < slot + REALIGNMENT_WORDS && r10[-1] == *slot;
        bool by_r13 = r13 > slot + 1 && r13 < slot + REALIGNMENT_WORDS && r13[-1] == *slot;
        slot = by_r10 ? r10 - 1 : by_r13 ? r13 - 1 : slot;
    }
    hooks_begin(inside, slot, (uintptr_t)slot);
}
