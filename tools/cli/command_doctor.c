/* `warpsight doctor`: shows what this host offers, what it lacks, and what its hand-offs cost. */
#include "tools/bpf/kernel_waits.h"
#include "tools/cli/commands.h"
#include "tools/cli/host.h"
#include "tools/cli/options.h"
#include "tools/report/table.h"
#include "tools/sim/machine_file.h"

#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

static const struct option_table options = {
    .command = "doctor",
    .operands = "",
    .summary = "Checks this host and shows its calibrated costs. Exits 1 if `run` cannot work.",
    .examples = "  warpsight doctor\n",
};

static bool can_patch_code(void) {
    size_t size = (size_t)sysconf(_SC_PAGESIZE);
    void *page = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED) {
        return false;
    }
    bool allowed = mprotect(page, size, PROT_READ | PROT_WRITE | PROT_EXEC) == 0;
    munmap(page, size);
    return allowed;
}

static bool can_trace_children(void) {
    pid_t child = fork();
    if (child == 0) {
        pause();
        _exit(STATUS_OK);
    }
    bool allowed = child > 0 && ptrace(PTRACE_SEIZE, child, NULL, NULL) == 0;
    if (child > 0) {
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    }
    return allowed;
}

/* Returns whether everything essential is there. */
static bool show_facilities(const struct calibration *calibration) {
    struct error error = {0};
    char *runtime = host_find_runtime(&error);
    struct error kernel_lack = {0};
    struct kernel_waits *kernel = host_open_kernel_waits(&kernel_lack);
    const struct {
        const char *name;
        bool present;
        bool essential;
        const char *use;
        const char *remedy;
    } facilities[] = {
        {"runtime", runtime != NULL, true, runtime, error.text},
        {"code patching", can_patch_code(), true, "markers can be switched on",
         "the system refuses writable code; run outside that security policy"},
        {"steady TSC", calibration->steady_tsc, false, "the time-stamp counter keeps its rate",
         "times may be skewed; fix the CPU's frequency, or give the virtual machine invtsc"},
        {"perf_event", calibration->fine_timer, false,
         "threads are paced and sampled every millisecond",
         "threads are paced and sampled at kernel ticks; set kernel.perf_event_paranoid to 2 or "
         "less, and "
         "in a container allow perf_event_open"},
        {"cycle counter", calibration->host.counts_cycles, false,
         "profiles sample on hardware cycles",
         "profiles sample on the task clock, which serves as well; a virtual machine needs a "
         "virtual PMU"},
        {"BPF", kernel != NULL, false, "profiles see waits inside the kernel, and their wakers",
         kernel_lack.text},
        {"ptrace", can_trace_children(), false, "programs can be sampled for the simulator",
         "`sample` and --precise cannot work; set kernel.yama.ptrace_scope to 1 or less, and in a "
         "container allow ptrace"},
        {"second core", calibration->two_cores, false, "cross-core costs are measured",
         "cross-core costs are estimates and no-invalidation shows nothing; allow two cores"},
    };
    bool usable = true;
    struct table table = table_new("lll");
    for (size_t i = 0; i < COUNT_OF(facilities); i++) {
        bool present = facilities[i].present;
        table_add(&table, "%s", facilities[i].name);
        table_add(&table, "%s", present ? "ok" : "missing");
        table_add(&table, "%s", present ? facilities[i].use : facilities[i].remedy);
        usable &= present || !facilities[i].essential;
    }
    puts("Facilities");
    table_print(&table, stdout);
    if (kernel) {
        kernel_waits_close(kernel);
    }
    free(runtime);
    return usable;
}

static void show_costs(const struct calibration *calibration) {
    const struct costs *costs = &calibration->costs;
    const struct {
        const char *name;
        vtime_t ns;
    } rows[] = {
        {"uncontended lock or unlock", costs->lock_ns},
        {"cache line between cores", costs->line_ns},
        {"futex wake with no waiter", costs->syscall_ns},
        {"thread switch on one core", costs->switch_ns},
        {"pacing timer interrupt", calibration->host.tick_ns},
    };
    struct table table = table_new("lr");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        table_add(&table, "%s", rows[i].name);
        table_add_seconds(&table, (double)rows[i].ns / 1e9);
    }
    puts("\nCalibrated costs");
    table_print(&table, stdout);

    table = table_new("rrr");
    table_add_headings(&table, "after waiting\tlatency\tcost to waker");
    for (size_t i = 0; i < COSTS_WAKE_POINTS; i++) {
        table_add_seconds(&table, (double)costs->wake[i].waited_ns / 1e9);
        table_add_seconds(&table, (double)costs->wake[i].latency_ns / 1e9);
        table_add_seconds(&table, (double)costs->wake[i].waker_ns / 1e9);
    }
    puts("\nWake-up from another core");
    table_print(&table, stdout);
}

static void show_machine(void) {
    struct machine machine;
    struct error error;
    puts("\nThe simulator's `host` machine");
    if (!machine_measure_host(1, &machine, &error)) {
        printf("  %s\n", error.text);
        return;
    }
    unsigned hit = 1 + machine.l1d.latency;
    struct table table = table_new("ll");
    table_add(&table, "core");
    table_add(&table, "%u MHz, %u wide, %u instructions and %u misses in flight", machine.megahertz,
              machine.width, machine.rob, machine.misses);
    const struct {
        const char *name;
        unsigned size;
        unsigned cycles;
    } rows[] = {
        {"L1D", machine.l1d.size, hit},
        {"L2", machine.l2.size, machine.l2.size ? hit + machine.l2.latency : 0},
        {"last level", machine.llc.size, hit + machine.llc.latency},
        {"another core", 0, hit + machine.llc.latency + machine.remote_latency},
        {"DRAM", 0, hit + machine.llc.latency + machine.dram_latency},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        if (rows[i].cycles) {
            table_add(&table, "%s", rows[i].name);
            table_add(&table, rows[i].size ? "%u cycles, %u KiB" : "%u cycles", rows[i].cycles,
                      rows[i].size >> 10);
        }
    }
    if (machine.tlb.entries) {
        table_add(&table, "TLB");
        table_add(&table, "%u and %u pages, and %u cycles for a walk", machine.tlb.entries,
                  machine.tlb.second_entries, machine.tlb.walk);
    }
    table_print(&table, stdout);
}

int command_doctor(int argc, char **argv) {
    struct error error;
    char **operands = options_parse(&options, argc, argv, NULL, &error);
    if (!operands) {
        return error_report(&error);
    }
    if (operands[0]) {
        error_set(&error, STATUS_USAGE, "doctor takes no arguments, but got \"%s\"", operands[0]);
        return error_report(&error);
    }
    struct calibration calibration;
    if (!host_calibrate(&calibration, &error)) {
        return error_report(&error);
    }
    unsigned cores = host_core_count();
    printf("Warpsight %s on %u core%s, time-stamp counter at %.2f GHz\n\n", WARPSIGHT_VERSION,
           cores, cores == 1 ? "" : "s", (double)RATIO_ONE / (double)calibration.host.ns_per_cycle);
    bool usable = show_facilities(&calibration);
    show_costs(&calibration);
    show_machine();
    return usable ? STATUS_OK : STATUS_FAILED;
}
