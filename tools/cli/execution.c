#include "tools/cli/execution.h"

#include "common/text.h"
#include "tools/cli/ending.h"
#include "tools/cli/region_names.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

int execution_new_session(struct error *error) {
    int file = memfd_create("warpsight-session", MFD_CLOEXEC | MFD_ALLOW_SEALING);
    /* The seal keeps the program from taking the memory away under our mapping. */
    if (file >= 0 && ftruncate(file, sizeof(struct session)) == 0 &&
        fcntl(file, F_ADD_SEALS, F_SEAL_SHRINK) == 0) {
        return file;
    }
    error_set(error, STATUS_FAILED, "cannot make memory to share with the program: %s",
              strerror(errno));
    if (file >= 0) {
        close(file);
    }
    return -1;
}

struct session *execution_map_session(int file, struct error *error) {
    struct stat status;
    if (fstat(file, &status) != 0 || status.st_size != sizeof(struct session)) {
        error_set(
            error, STATUS_FAILED,
            "this command and libwarpsight.so come from different builds; install them again");
        return NULL;
    }
    void *memory = mmap(NULL, sizeof(struct session), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (memory == MAP_FAILED) {
        error_set(error, STATUS_FAILED, "cannot map memory to share with the program: %s",
                  strerror(errno));
        return NULL;
    }
    return memory;
}

void execution_unmap_session(struct session *session) { munmap(session, sizeof *session); }

struct session_region *execution_list_region(struct session *session, const char *name) {
    uint32_t count = session->region_count;
    for (uint32_t i = 0; i < count; i++) {
        if (strcmp(session->regions[i].name, name) == 0) {
            return &session->regions[i];
        }
    }
    if (count == SESSION_MAX_REGIONS) {
        return NULL;
    }
    snprintf(session->regions[count].name, SESSION_NAME_SIZE, "%s", name);
    session->region_count = count + 1;
    return &session->regions[count];
}

static size_t at_most(size_t count, size_t limit) { return count < limit ? count : limit; }

static void copy_regions(struct execution *execution, const struct session *session) {
    size_t count = at_most(session->region_count, SESSION_MAX_REGIONS);
    execution->regions = must_allocate(count, sizeof *execution->regions);
    execution->region_count = count;
    for (size_t i = 0; i < count; i++) {
        execution->regions[i] = session->regions[i];
        execution->regions[i].name[SESSION_NAME_SIZE - 1] = '\0';
    }
}

static void copy_unbalanced(struct execution *execution, const struct session *session) {
    size_t count = at_most(session->site_count, SESSION_MAX_SITES);
    for (size_t i = 0; i < count; i++) {
        struct session_site site = session->sites[i];
        if (site.unbalanced && site.region < execution->region_count) {
            site.file[SESSION_FILE_SIZE - 1] = '\0';
            execution->unbalanced =
                must_grow(execution->unbalanced, execution->unbalanced_count, sizeof site);
            execution->unbalanced[execution->unbalanced_count++] = site;
        }
    }
}

static const char *session_failure(const struct session *session) {
    static const char scribbled[] =
        "overwrote the runtime's memory; look for a stray write with a memory checker";
    static const char *const faults[] = {
        [FAULT_THREADS] = "had more than 16384 threads alive at once; use fewer",
        [FAULT_REGIONS] = "has more than 1024 region names or 8192 markers; remove some",
        [FAULT_NAME] = "has a region whose name is over 127 bytes long; shorten it",
        [FAULT_NESTING] = "had too many regions open in one thread; look for a missing WARP_END",
        [FAULT_PATCHING] =
            "was refused the writable code that markers need; see `warpsight doctor`",
        [FAULT_MEMORY] = "left the runtime without memory; raise its limit (ulimit -v)",
    };
    static const char *const states[] = {
        [SESSION_UNUSED] = "never loaded the runtime; check that it is dynamically linked and can "
                           "read /proc and libwarpsight.so",
        [SESSION_RUNNING] =
            "ended without the runtime seeing it exit; if it calls exec on a static or "
            "setuid program, or clears LD_PRELOAD, run that program directly",
    };
    uint32_t fault = session->fault;
    uint32_t state = session->state;
    if (session->magic != SESSION_MAGIC || fault >= COUNT_OF(faults) || state > SESSION_REPORTED) {
        return scribbled;
    }
    if (fault != FAULT_NONE) {
        return faults[fault];
    }
    if (state < COUNT_OF(states)) {
        return states[state];
    }
    vtime_t elapsed_ns = session->totals.elapsed_ns;
    return elapsed_ns < 0 || elapsed_ns >= VTIME_NEVER ? scribbled : NULL;
}

void execution_record(struct execution *execution, const struct session *session,
                      const char *program, int wait_status, int64_t started_at_ns,
                      int64_t ended_at_ns) {
    *execution = (struct execution){.real_seconds = (double)(ended_at_ns - started_at_ns) / 1e9};
    if (wait_status != 0) {
        char *ending = ending_describe(wait_status);
        execution->failure = text_format("%s %s", program, ending);
        free(ending);
    }
    if (!session) {
        return;
    }
    execution->totals = session->totals;
    copy_regions(execution, session);
    copy_unbalanced(execution, session);
    const char *failure = session_failure(session);
    if (failure && !execution->failure) {
        execution->failure = text_format("%s %s", program, failure);
    }
    if (!execution->failure) {
        int64_t finished_at_ns =
            vtime_min(vtime_max(session->finished_at_ns, started_at_ns), ended_at_ns);
        vtime_t total_ns = execution->totals.elapsed_ns + (ended_at_ns - finished_at_ns);
        /* Ratios of these times are taken, so none may be zero. */
        execution->projected_seconds = (double)vtime_max(total_ns, 1) / 1e9;
    }
}

const struct session_region *execution_region(const struct execution *execution, const char *name) {
    for (size_t i = 0; i < execution->region_count; i++) {
        if (strcmp(execution->regions[i].name, name) == 0) {
            return &execution->regions[i];
        }
    }
    return NULL;
}

bool execution_check_region(const struct execution *execution, const char *name,
                            const char *program, struct error *error) {
    struct region_names names = {0};
    for (size_t i = 0; i < execution->region_count; i++) {
        region_names_add(&names, execution->regions[i].name, execution->regions[i].marker_kinds);
    }
    bool known = region_names_check(&names, name, program, error);
    region_names_free(&names);
    if (!known && execution->totals.children) {
        text_append(error->text, sizeof error->text,
                    " (only the first process is measured: if the region is in one that it starts, "
                    "run that directly or through exec)");
    }
    return known;
}

void execution_free(struct execution *execution) {
    free(execution->failure);
    free(execution->regions);
    free(execution->unbalanced);
    *execution = (struct execution){0};
}
