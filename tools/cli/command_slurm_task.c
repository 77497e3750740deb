/* One task of `warpsight sim --slurm`: simulates its share of an order, a sample at a time. */
#include "tools/cli/commands.h"
#include "tools/report/document.h"
#include "tools/sim/handover.h"
#include "tools/sim/job.h"
#include "tools/sim/pool.h"
#include "tools/sim/slurm.h"

#include <libgen.h>
#include <signal.h>
#include <sys/wait.h>

struct share {
    const struct campaign *campaign;
    const json_t *points;
    const char *folder;
    struct space *library;
    struct error *error;
    bool failed;
};

static size_t point_of(const struct share *share, size_t task) {
    return (size_t)json_integer_value(json_array_get(share->points, task));
}

static json_t *work(void *context, size_t task) {
    const struct share *share = context;
    return job_run(share->campaign, point_of(share, task), share->library);
}

/* A crash would happen anywhere, and is the sample's result as in a local run. A kill or a lack of
 * memory is the node's doing, and must not change the figures. */
static bool is_crash(int wait_status) {
    int number = WIFSIGNALED(wait_status) ? WTERMSIG(wait_status) : 0;
    return number == SIGSEGV || number == SIGABRT || number == SIGFPE || number == SIGTRAP;
}

static bool take(void *context, size_t task, json_t *sample) {
    struct share *share = context;
    share->failed =
        has_key(sample, "wait_status") && !is_crash((int)count_at(sample, "wait_status"))
            ? !FAIL(share->error, STATUS_FAILED, "%s", text_at(sample, "reason"))
            : !handover_write_result(share->folder, point_of(share, task), sample, share->error);
    json_decref(sample);
    return !share->failed;
}

static bool run_share(struct share share) {
    share.library = space_of_process(0);
    bool done =
        pool_run(&(struct pool){json_array_size(share.points), 1, work, take, &share}, share.error);
    space_free(share.library);
    return done && !share.failed;
}

int command_slurm_task(int argc, char **argv) {
    struct collection collection = {0};
    struct timing_choice timing = {0};
    struct campaign campaign = {.timing = &timing};
    struct error error;
    size_t index = 0;
    bool ready = slurm_own_index(&index, &error) &&
                 (argc == 3 || FAIL(&error, STATUS_USAGE, "%s needs DIR and ORDER", argv[0]));
    json_t *shares =
        ready ? handover_read_order(argv[2], argv[1], &campaign, &collection, &error) : NULL;
    bool done = shares && run_share((struct share){.campaign = &campaign,
                                                   .points = json_array_get(shares, index),
                                                   .folder = dirname(argv[2]),
                                                   .error = &error});
    json_decref(shares);
    campaign_free(&campaign);
    timing_choice_free(&timing);
    collection_free(&collection);
    return done ? STATUS_OK : error_report(&error);
}
