#include "runtime/ticker.h"

#include "runtime/sys.h"

#include <fcntl.h>
#include <linux/perf_event.h>
#include <sys/mman.h>

static char timer_tag;

/* The mapping keeps the event, and its signal, alive once the descriptor is closed. */
static bool start_fine(struct ticker *ticker, int tid, long period, bool in_hardware) {
    struct perf_event_attr event = {.size = sizeof event,
                                    .type = in_hardware ? PERF_TYPE_HARDWARE : PERF_TYPE_SOFTWARE,
                                    .config = in_hardware ? PERF_COUNT_HW_CPU_CYCLES
                                                          : PERF_COUNT_SW_TASK_CLOCK,
                                    .sample_period = (uint64_t)period,
                                    .exclude_kernel = 1,
                                    .exclude_hv = 1};
    long fd = SYS_CALL(SYS_perf_event_open, &event, 0, -1, -1, PERF_FLAG_FD_CLOEXEC);
    if (fd < 0) {
        return false;
    }
    struct f_owner_ex owner = {.type = F_OWNER_TID, .pid = tid};
    long page = -1;
    if (SYS_CALL(SYS_fcntl, fd, F_SETOWN_EX, &owner) == 0 &&
        SYS_CALL(SYS_fcntl, fd, F_SETSIG, TICKER_SIGNAL) == 0 &&
        SYS_CALL(SYS_fcntl, fd, F_SETFL, O_ASYNC) == 0) {
        page = SYS_CALL(SYS_mmap, 0, SYS_PAGE_SIZE, PROT_READ, MAP_SHARED, fd);
    }
    SYS_CALL(SYS_close, fd);
    ticker->page = (void *)page;
    ticker->in_hardware = in_hardware;
    return page >= 0;
}

static bool start_coarse(struct ticker *ticker, int tid, long period_ns) {
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID,
                             .sigev_signo = TICKER_SIGNAL,
                             .sigev_value.sival_ptr = &timer_tag,
                             ._sigev_un._tid = tid};
    if (SYS_CALL(SYS_timer_create, CLOCK_THREAD_CPUTIME_ID, &event, &ticker->timer) < 0) {
        return false;
    }
    struct itimerspec period = {sys_ns_timespec(period_ns), sys_ns_timespec(period_ns)};
    SYS_CALL(SYS_timer_settime, ticker->timer, 0, &period);
    return true;
}

void ticker_start(struct ticker *ticker, enum ticker_kind wanted, long period_ns,
                  long period_cycles) {
    int tid = (int)SYS_CALL(SYS_gettid);
    if (wanted == TICKER_FINE && ((period_cycles && start_fine(ticker, tid, period_cycles, true)) ||
                                  start_fine(ticker, tid, period_ns, false))) {
        ticker->kind = TICKER_FINE;
    } else {
        ticker->kind = start_coarse(ticker, tid, period_ns) ? TICKER_COARSE : TICKER_NONE;
    }
}

void ticker_stop(struct ticker *ticker) {
    if (ticker->kind == TICKER_FINE) {
        SYS_CALL(SYS_munmap, ticker->page, SYS_PAGE_SIZE);
    } else if (ticker->kind == TICKER_COARSE) {
        SYS_CALL(SYS_timer_delete, ticker->timer);
    }
    ticker->kind = TICKER_NONE;
}

enum ticker_kind ticker_source(const siginfo_t *info) {
    bool timer = info->si_code == SI_TIMER && info->si_value.sival_ptr == &timer_tag;
    return info->si_code == POLL_IN ? TICKER_FINE : timer ? TICKER_COARSE : TICKER_NONE;
}
