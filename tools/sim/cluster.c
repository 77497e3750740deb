#include "tools/sim/cluster.h"

#include "common/text.h"
#include "tools/cli/ending.h"
#include "tools/cli/host.h"
#include "tools/cli/launch.h"
#include "tools/report/document.h"
#include "tools/sim/cluster_place.h"
#include "tools/sim/handover.h"
#include "tools/sim/slurm.h"

#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>

enum {
    MOST_TASKS = 1000, /* a tenth of the jobs that a whole cluster holds by default */
    MOST_ATTEMPTS = 3,
    MOST_SILENCES = 10, /* of squeue, in a row; each is after its own retries */
};

/* Reasons to wait that go without saying. */
static const char *const usual_reasons[] = {"", "Priority", "Resources", "Prolog"};

/* One for each of the pool's tasks. */
struct sample {
    bool finished;
    unsigned failures; /* of tasks while they were at it */
    unsigned long job; /* zero while no task has it */
    size_t index;
};

struct cluster {
    struct campaign *campaign;
    const struct pool *pool;
    const size_t *points;
    struct cluster_place place;
    struct sample *samples;
    size_t finished;
    size_t width;             /* the most tasks at a time */
    struct slurm_task *tasks; /* that are not known to have ended */
    size_t task_count;
    unsigned arrays; /* that sbatch was asked for */
    int64_t submitted_at_ns;
    unsigned silences;
    json_t *told; /* the reasons for waiting, as keys */
    bool wanted;
    json_t *refusal; /* kept for the last, as it ends the taking of results */
    size_t refused;
};

static void note(const char *text) {
    pool_show("%s", "");
    char *printable = text_printable(text);
    fprintf(stderr, "warpsight: %s\n", printable);
    free(printable);
}

static void take_result(void *context, size_t point, json_t *result) {
    struct cluster *cluster = context;
    size_t at = 0;
    while (at < cluster->pool->count && cluster->points[at] != point) {
        at++;
    }
    if (at == cluster->pool->count || cluster->samples[at].finished || !cluster->wanted) {
        return;
    }
    if (has_key(result, "refusal")) {
        /* The cause of an earlier run's may have been mended. */
        if (cluster->arrays && !cluster->refusal) {
            cluster->refusal = json_incref(result);
            cluster->refused = at;
        }
    } else if (has_key(result, "reason") || json_array_size(json_object_get(result, "variants")) ==
                                                cluster->campaign->variant_count) {
        cluster->samples[at].finished = true;
        cluster->finished++;
        cluster->campaign->resumed += !cluster->arrays;
        cluster->wanted = cluster->pool->take(cluster->pool->context, at, json_incref(result));
    }
}

static bool collect(struct cluster *cluster, struct error *error) {
    return handover_take_results(cluster->place.folder, take_result, cluster, error);
}

static bool goes_on(const struct cluster *cluster) {
    return cluster->wanted && cluster->finished < cluster->pool->count && !cluster->refusal &&
           !launch_deferred_stop();
}

static bool is_idle(const struct sample *sample) { return !sample->finished && !sample->job; }

/* An array of points for each task that there is room and work for. */
static json_t *deal(struct cluster *cluster) {
    size_t room = cluster->width - cluster->task_count;
    json_t *shares = must_have(json_array());
    for (size_t at = 0, dealt = 0; room && at < cluster->pool->count; at++) {
        struct sample *sample = &cluster->samples[at];
        if (is_idle(sample)) {
            sample->index = dealt++ % room;
            if (sample->index == json_array_size(shares)) {
                json_array_append_new(shares, json_array());
            }
            json_array_append_new(json_array_get(shares, sample->index),
                                  json_integer((json_int_t)cluster->points[at]));
        }
    }
    return shares;
}

static bool submit(struct cluster *cluster, json_t *shares, struct error *error) {
    const struct cluster_place *place = &cluster->place;
    /* A name that is new cannot be stale in any node's cache. */
    char *order = text_format("%s/%" PRId64 ".order", place->folder, host_now_ns());
    struct slurm_array array = {.name = place->name,
                                .folder = place->folder,
                                .tasks = json_array_size(shares),
                                .cpus = (unsigned)later(cluster->campaign->parallel.lanes, 1) +
                                        cluster->campaign->settings.helpers,
                                .options = cluster->campaign->slurm,
                                .command = (const char *[]){place->executable, HANDOVER_FLAG,
                                                            place->directory, order, NULL}};
    unsigned long job = 0;
    cluster->arrays++;
    bool submitted = handover_write_order(order, cluster->campaign, shares, error) &&
                     slurm_submit(&array, &job, error);
    free(order);
    if (!submitted) {
        return false;
    }
    for (size_t at = 0; at < cluster->pool->count; at++) {
        if (is_idle(&cluster->samples[at])) {
            cluster->samples[at].job = job;
        }
    }
    for (size_t index = 0; index < array.tasks; index++) {
        *APPEND(cluster->tasks, cluster->task_count) =
            (struct slurm_task){.job = job, .index = index};
    }
    cluster->submitted_at_ns = host_now_ns();
    char *text = text_format("submitted Slurm job %lu, of %zu task%s", job, array.tasks,
                             plural(array.tasks));
    note(text);
    free(text);
    return true;
}

static bool submit_idle(struct cluster *cluster, struct error *error) {
    json_t *shares = deal(cluster);
    bool good = !json_array_size(shares) || submit(cluster, shares, error);
    json_decref(shares);
    return good;
}

static void describe_end(const struct cluster *cluster, const struct slurm_task *task,
                         struct error *error) {
    char *log = slurm_log(cluster->place.folder, task->job, task->index);
    char *text = error->text;
    size_t size = sizeof error->text;
    error_set(error, STATUS_FAILED, "Slurm task %lu_%zu%s%s %s%s", task->job, task->index,
              *task->node ? " on " : "", task->node,
              *task->state ? "ended as " : "left the queue unfinished", task->state);
    if (*task->reason) {
        text_append(text, size, " (%s)", task->reason);
    }
    if (task->wait_status) {
        char *ending = ending_describe(task->wait_status);
        text_append(text, size, ", and %s", ending);
        free(ending);
    }
    if (log && *log) {
        text_append(text, size, "; its log ends \"%s\"", log);
    } else if (!log && *task->node) {
        text_append(text, size, "; it left no log, so check that the node can write to %s",
                    cluster->place.directory);
    }
    free(log);
}

/* Frees the samples that a task left. Returns the one that it was at, or null. */
static struct sample *release(struct cluster *cluster, const struct slurm_task *task) {
    struct sample *first = NULL;
    for (size_t at = 0; at < cluster->pool->count; at++) {
        struct sample *sample = &cluster->samples[at];
        if (!sample->finished && sample->job == task->job && sample->index == task->index) {
            sample->job = 0;
            first = first ? first : sample;
        }
    }
    return first;
}

static void tell_wait(struct cluster *cluster, const struct slurm_task *task) {
    bool news = strcmp(task->state, "PENDING") == 0 && !has_key(cluster->told, task->reason);
    for (size_t index = 0; index < COUNT_OF(usual_reasons); index++) {
        news = news && strcmp(task->reason, usual_reasons[index]) != 0;
    }
    if (news) {
        char *text = text_format("Slurm job %lu is waiting: %s", task->job, task->reason);
        document_put(cluster->told, task->reason, json_true());
        note(text);
        free(text);
    }
}

/* Drops the tasks that have ended. Of those that failed, it tells of the first. */
static bool settle(struct cluster *cluster, const struct slurm_task *listed, size_t count,
                   struct error *error) {
    size_t kept = 0;
    size_t failed = 0;
    for (size_t at = 0; at < cluster->task_count; at++) {
        struct slurm_task task = {cluster->tasks[at].job, cluster->tasks[at].index, .ended = true};
        for (size_t row = 0; row < count; row++) {
            task =
                listed[row].job == task.job && listed[row].index == task.index ? listed[row] : task;
        }
        struct sample *sample = task.ended ? release(cluster, &task) : NULL;
        if (!task.ended) {
            tell_wait(cluster, &task);
            cluster->tasks[kept++] = task;
        } else if (sample && ++sample->failures == MOST_ATTEMPTS) {
            describe_end(cluster, &task, error);
            return FAIL_AT(error, "sample %zu failed %d times",
                           cluster->points[sample - cluster->samples], MOST_ATTEMPTS);
        } else if (sample && !failed++) {
            describe_end(cluster, &task, error);
        }
    }
    cluster->task_count = kept;
    if (failed) {
        error_prefix(error, "resubmitting %zu task%s", failed, plural(failed));
        note(error->text);
    }
    return true;
}

/* The folder is read after the queue, so that a task that has ended has no result on its way. */
static bool review(struct cluster *cluster, struct error *error) {
    struct slurm_task *listed;
    size_t count;
    if (!slurm_list(cluster->place.name, &listed, &count, error)) {
        /* Tasks go on while a controller restarts. */
        if (!cluster->silences && !launch_deferred_stop()) {
            note(error->text);
        }
        return ++cluster->silences < MOST_SILENCES || FAIL_AT(error, "cannot reach Slurm");
    }
    cluster->silences = 0;
    bool good = collect(cluster, error) &&
                (!goes_on(cluster) ||
                 (settle(cluster, listed, count, error) && submit_idle(cluster, error)));
    free(listed);
    return good;
}

/* A controller and a file server have many users, so a long job asks them less often. */
static int pause_ms(const struct cluster *cluster, int least_ms, int most_ms) {
    int64_t tenth_ms = (host_now_ns() - cluster->submitted_at_ns) / 10000000;
    return tenth_ms < least_ms ? least_ms : tenth_ms > most_ms ? most_ms : (int)tenth_ms;
}

static bool follow(struct cluster *cluster, struct error *error) {
    bool good = !goes_on(cluster) || submit_idle(cluster, error);
    for (int waited_ms = 0; good && goes_on(cluster);) {
        int nap_ms = pause_ms(cluster, 50, 1000);
        poll(NULL, 0, nap_ms);
        waited_ms += nap_ms;
        if (waited_ms < pause_ms(cluster, 250, 30000)) {
            good = collect(cluster, error);
        } else {
            good = review(cluster, error);
            waited_ms = 0;
        }
    }
    return good;
}

/* A run that was killed could not cancel its jobs, which have gone on working. */
static bool begin(struct cluster *cluster, struct error *error) {
    unsigned jobs = cluster->pool->jobs ? cluster->pool->jobs : MOST_TASKS;
    bool ready = collect(cluster, error) && slurm_array_limit(&cluster->width, error) &&
                 (!cluster->place.inherited || slurm_cancel(cluster->place.name, error));
    cluster->width = cluster->width < jobs ? cluster->width : jobs;
    return ready;
}

/* Returns whether no job is left. Tasks that have done all their work end by themselves. */
static bool end(struct cluster *cluster) {
    struct error error;
    bool spent =
        !cluster->arrays || (cluster->arrays == 1 && cluster->finished == cluster->pool->count);
    bool gone = spent || slurm_cancel(cluster->place.name, &error);
    if (!gone) {
        text_append(error.text, sizeof error.text, "; jobs may be left, for `scancel --name %s`",
                    cluster->place.name);
        note(error.text);
    }
    collect(cluster, &error);
    if (cluster->refusal && cluster->wanted) {
        cluster->pool->take(cluster->pool->context, cluster->refused,
                            json_incref(cluster->refusal));
    }
    return gone;
}

bool cluster_run(struct campaign *campaign, const struct pool *pool, const size_t *points,
                 const char *journal, struct error *error) {
    struct cluster cluster = {.campaign = campaign,
                              .pool = pool,
                              .points = points,
                              .samples = must_allocate(pool->count, sizeof *cluster.samples),
                              .told = must_have(json_object()),
                              .wanted = true};
    launch_defer_stops();
    bool claimed = cluster_place_claim(&cluster.place, journal, error);
    bool begun = claimed && begin(&cluster, error);
    bool good = begun && follow(&cluster, error);
    /* While jobs may be left, the folder stays to tell the next run so. */
    cluster_place_leave(&cluster.place,
                        begun ? end(&cluster) : claimed && !cluster.place.inherited);
    size_t kept = json_array_size(campaign->collection->points) - pool->count + cluster.finished;
    if (!good && kept) {
        text_append(error->text, sizeof error->text,
                    "; the same command goes on from the %zu finished sample%s", kept,
                    plural(kept));
    }
    json_decref(cluster.refusal);
    json_decref(cluster.told);
    free(cluster.samples);
    free(cluster.tasks);
    pool_show("%s", "");
    int stop = launch_allow_stops();
    return stop ? FAIL(error, STATUS_SIGNAL_BASE + stop, "interrupted") : good;
}
