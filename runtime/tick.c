#include "runtime/tick.h"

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

static void on_signal(int signal, siginfo_t *info, void *context) {
    if (!ticker_sent(info)) {
        forward(signal, info, context);
        return;
    }
    struct thread *self = engine_self;
    if (!self || !self->id) {
        return;
    }
    self->meter.ticks += self->ticker.kind == TICKER_FINE;
    if (self->waiting || !engine_claim()) {
        return;
    }
    uintptr_t at = (uintptr_t)((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
    region_compute(&self->stack, meter_read(&self->meter));
    engine_visit(self, at - libc_code.start < libc_code.size ? LIBC_SLACK_NS : SCHEDULE_SLACK_NS);
    engine_leave_quickly(self, 0);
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

void tick_start(struct thread *self) {
    if (self->ticker.kind != TICKER_NONE) {
        return;
    }
    uint64_t ours = UINT64_C(1) << (TICKER_SIGNAL - 1);
    uint64_t blocked = 0;
    SYS_CALL(SYS_rt_sigprocmask, SIG_UNBLOCK, &ours, &blocked, sizeof ours);
    self->ticker_blocked |= (blocked & ours) != 0;
    ticker_start(&self->ticker, engine.ticker_kind, SCHEDULE_SLACK_NS);
    if (self->ticker.kind != engine.ticker_kind) {
        struct session_totals *totals = &engine.session->totals;
        __atomic_fetch_add(self->ticker.kind ? &totals->coarse_tickers : &totals->missing_tickers,
                           1, __ATOMIC_RELAXED);
    }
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
