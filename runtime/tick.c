#include "runtime/tick.h"

#include "runtime/hooks.h"
#include "runtime/sampler.h"
#include "runtime/spins.h"

#include <errno.h>
#include <link.h>
#include <ucontext.h>

/* A thread stopped inside libc may hold one of its hidden locks, such as malloc's, and stop the
 * very threads that it waits for. It gets this much more slack in which to come out. */
enum { LIBC_SLACK_NS = 4 * SCHEDULE_SLACK_NS };

static struct sigaction program_action;
static struct {
    uintptr_t start;
    uintptr_t size;
} libc_code;

static void forward(int signal, siginfo_t *info, void *context) {
    struct sigaction action = program_action;
    if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) {
        return;
    }
    if (action.sa_flags & SA_RESETHAND) {
        program_action.sa_handler = SIG_DFL;
    }
    SYS_CALL(SYS_rt_sigprocmask, SIG_BLOCK, &action.sa_mask, 0, sizeof(uint64_t));
    if (action.sa_flags & SA_SIGINFO) {
        action.sa_sigaction(signal, info, context);
    } else {
        action.sa_handler(signal);
    }
}

/* The kernel is working for the thread, in a call whose CPU time counts as the program's. */
static bool is_in_busy_call(const struct thread *self) {
    enum wait_kind kind = self->call.kind;
    return !self->napping && (kind == WAIT_OUTSIDE || kind == WAIT_CHANNEL || kind == WAIT_WARPED);
}

static void on_tick(struct thread *self, enum ticker_kind source, const ucontext_t *context) {
    const greg_t *registers = context->uc_mcontext.gregs;
    if (!engine_is_live()) {
        sampler_stop(self);
        return;
    }
    self->meter.ticks += source == TICKER_FINE;
    if (source == TICKER_FINE && ticker_ends_system_call(context) && registers[REG_RAX] == -EINTR) {
        self->tick_broke_call = true;
    }
    vtime_t weight_ns = sampler_weight_ns(self, source, context);
    bool paces = source == self->ticker.kind && !self->waiting;
    bool samples = weight_ns && (!self->waiting || is_in_busy_call(self));
    uintptr_t caller = self->caller;
    uintptr_t caller_sp = self->caller_sp;
    if (!(paces || samples) || !engine_claim()) {
        self->missed_sample_ns = source == self->ticker.kind ? weight_ns : 0;
        return;
    }
    self->caller = caller;
    self->caller_sp = caller_sp;
    if (samples) {
        struct registers interrupted = stream_registers_of(context);
        sampler_take(self, source, &interrupted, weight_ns);
    } else {
        region_compute(&self->stack, meter_read(&self->meter));
    }
    if (paces) {
        bool in_libc = (uintptr_t)registers[REG_RIP] - libc_code.start < libc_code.size;
        hooks_close_below(self, (uintptr_t)registers[REG_RSP]);
        bool spins = spins_notice(
            self, context,
            source == TICKER_FINE ? self->tick_period_ns
                                  : vtime_max(self->tick_period_ns, engine.config.host.jiffy_ns));
        engine_visit(self, in_libc ? LIBC_SLACK_NS : spins ? ENGINE_CLOSE_NS : SCHEDULE_SLACK_NS);
    } else {
        meter_resume(&self->meter);
    }
    engine_leave_quickly(self, 0);
}

static void on_signal(int signal, siginfo_t *info, void *context) {
    enum ticker_kind source = ticker_source(info);
    struct thread *self = engine_self;
    if (source == TICKER_NONE) {
        forward(signal, info, context);
    } else if (self && self->id) {
        on_tick(self, source, context);
    }
}

static int find_code(struct dl_phdr_info *module, size_t size, void *function) {
    (void)size;
    for (const Elf64_Phdr *segment = module->dlpi_phdr;
         segment < module->dlpi_phdr + module->dlpi_phnum; segment++) {
        uintptr_t start = module->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (uintptr_t)function - start < segment->p_memsz) {
            libc_code.start = start;
            libc_code.size = segment->p_memsz;
            return 1;
        }
    }
    return 0;
}

void tick_init(sigaction_function *install) {
    dl_iterate_phdr(find_code, (void *)install);
    struct sigaction ours = {.sa_sigaction = on_signal, .sa_flags = SA_SIGINFO | SA_RESTART};
    install(TICKER_SIGNAL, &ours, &program_action);
}

bool tick_is_installed(void) { return libc_code.size; }

void tick_start(struct thread *self) {
    if (self->ticker.kind != TICKER_NONE) {
        return;
    }
    uint64_t ours = UINT64_C(1) << (TICKER_SIGNAL - 1);
    uint64_t blocked = 0;
    SYS_CALL(SYS_rt_sigprocmask, SIG_UNBLOCK, &ours, &blocked, sizeof ours);
    self->ticker_blocked |= (blocked & ours) != 0;
    sampler_start(self);
}

void tick_set_program_action(const struct sigaction *action, struct sigaction *old) {
    struct sigaction before = program_action;
    if (action) {
        program_action = *action;
    }
    if (old) {
        *old = before;
    }
}
