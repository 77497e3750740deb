/* What <warpsight_embed.h> promises, apart from times. The argument chooses the part. */
#include "tests/programs/util.h"

#include <math.h>
#include <warpsight_embed.h>

#define OPTIONS(...) (&(struct warp_options){.size = sizeof(struct warp_options), __VA_ARGS__})
#define EFFECTS(...) (&(struct warp_effects){.size = sizeof(struct warp_effects), __VA_ARGS__})

static int step;

static struct warp_region_result region_result(int region) {
    struct warp_region_result result = {.size = sizeof result};
    OK(warp_read_region(region, &result));
    return result;
}

static void take_steps(int count) {
    for (int i = 0; i < count; i++) {
        warp_begin(step);
        burn(50 * US);
        warp_end(step);
        warp_progress(step);
    }
}

static void refusals(void) {
    struct warp_result result = {.size = sizeof result};
    char long_name[600] = {0};
    memset(long_name, 'x', sizeof long_name - 1);
    CHECK_EQ(warp_api_version(), WARP_API_VERSION);
    CHECK_EQ(warp_region(NULL), WARP_ERROR_ARGUMENT);
    CHECK_EQ(warp_region(""), WARP_ERROR_ARGUMENT);
    CHECK_EQ(warp_region(long_name), WARP_ERROR_LIMIT);
    CHECK_EQ(warp_stop(), WARP_ERROR_STATE);
    CHECK_EQ(warp_set(step, EFFECTS(.speedup = 2)), WARP_ERROR_STATE);
    CHECK_EQ(warp_read_result(&result), WARP_ERROR_STATE);
    CHECK_EQ(warp_start(OPTIONS(.cores = 1025)), WARP_ERROR_ARGUMENT);
    CHECK_EQ(warp_start(&(struct warp_options){0}), WARP_ERROR_ARGUMENT);
    OK(warp_start(NULL));
    CHECK_EQ(warp_start(NULL), WARP_ERROR_STATE);
    const struct warp_effects *bad[] = {NULL,
                                        EFFECTS(.speedup = -1),
                                        EFFECTS(.speedup = NAN),
                                        EFFECTS(.speedup = 1e-9),
                                        EFFECTS(.speedup = 2, .fixed_ns = 1),
                                        EFFECTS(.fixed_ns = -1),
                                        EFFECTS(.limit = 1, .probability = 1.5),
                                        EFFECTS(.limit = 1, .probability = NAN)};
    for (int i = 0; i < COUNT(bad); i++) {
        CHECK_EQ(warp_set(step, bad[i]), WARP_ERROR_ARGUMENT);
    }
    CHECK_EQ(warp_clear(step + 1), WARP_ERROR_ARGUMENT);
    CHECK_EQ(warp_read_result(NULL), WARP_ERROR_ARGUMENT);
    warp_begin(-1);
    warp_end(1 << 20);
    for (int error = WARP_ERROR_INVALID; error < 0; error++) {
        CHECK(strcmp(warp_error_text(error), warp_error_text(error + 1)) != 0);
    }
    CHECK(warp_error_text(-100) && warp_error_text(100));
}

static void other_versions(void) {
    struct {
        struct warp_options options;
        uint64_t future;
    } newer = {{.size = sizeof newer, .cores = 3}, 1};
    CHECK_EQ(warp_start(&newer.options), WARP_ERROR_ARGUMENT);
    newer.future = 0;
    OK(warp_start(&newer.options));
    take_steps(2);
    struct warp_region_result older = {.size = offsetof(struct warp_region_result, progress),
                                       .progress = 77};
    OK(warp_read_region(step, &older));
    CHECK_EQ(older.entries, 2);
    CHECK_EQ(older.progress, 77);
}

static void measurements(void) {
    int host_cores = (int)sysconf(_SC_NPROCESSORS_ONLN);
    take_steps(3);
    int64_t before = warp_now_ns();
    OK(warp_start(OPTIONS(.cores = 48)));
    CHECK(warp_now_ns() >= before);
    CHECK_EQ(sysconf(_SC_NPROCESSORS_ONLN), 48);
    CHECK_EQ(warp_region("step"), step);
    OK(warp_set(step, EFFECTS(.speedup = INFINITY)));
    take_steps(5);
    BURN_IN("step", 50 * US);
    CHECK_EQ(region_result(step).entries, 6);
    CHECK_EQ(region_result(step).busy_ns, 0);
    OK(warp_clear(step));
    take_steps(1);
    CHECK(region_result(step).busy_ns >= 45 * US);
    OK(warp_set(step, EFFECTS(.fixed_ns = SECOND)));
    OK(warp_stop());
    CHECK(sysconf(_SC_NPROCESSORS_ONLN) <= host_cores);
    take_steps(4);
    CHECK_EQ(region_result(step).progress, 6);

    OK(warp_start(NULL));
    take_steps(2);
    CHECK_EQ(region_result(step).entries, 2);
    CHECK(region_result(step).busy_ns < SECOND);
    OK(warp_set(step, EFFECTS(.fixed_ns = 10 * SECOND)));
    before = warp_now_ns();
    take_steps(3);
    CHECK(warp_now_ns() - before >= 30 * SECOND);
    CHECK(fabs((double)region_result(step).median_ns / (10 * SECOND) - 1) < 0.05);
}

static sem_t go;
static int inside;

static void *early_worker(UNUSED void *unused) {
    OK(sem_wait(&go));
    for (int i = 0; i < 20; i++) {
        warp_begin(step);
        CHECK_EQ(__atomic_add_fetch(&inside, 1, __ATOMIC_SEQ_CST), 1);
        burn(100 * US);
        __atomic_sub_fetch(&inside, 1, __ATOMIC_SEQ_CST);
        warp_end(step);
    }
    return NULL;
}

/* Threads from before the start, and children forked after it, are followed too. */
static void others(void) {
    OK(sem_init(&go, 0, 0));
    pthread_t threads[] = {spawn(early_worker, NULL), spawn(early_worker, NULL)};
    nap(5 * MS);
    OK(warp_start(OPTIONS(.cores = 4)));
    OK(warp_set(step, EFFECTS(.limit = 1)));
    OK(sem_post(&go));
    OK(sem_post(&go));
    join(threads[0]);
    join(threads[1]);
    pid_t child = fork();
    if (child == 0) {
        take_steps(7);
        _exit(0);
    }
    check_exits(child, 0);
    OK(warp_stop());
    CHECK_EQ(region_result(step).entries, 47);
}

static void past_a_limit(void) {
    OK(warp_start(NULL));
    for (int depth = 0; depth < 100; depth++) {
        char name[16];
        snprintf(name, sizeof name, "level %d", depth);
        warp_begin(warp_region(name));
    }
    take_steps(1);
    CHECK_EQ(warp_stop(), WARP_ERROR_INVALID);
    CHECK_EQ(warp_read_result(&(struct warp_result){.size = sizeof(struct warp_result)}),
             WARP_ERROR_INVALID);
}

static void launched(void) {
    CHECK_EQ(warp_start(OPTIONS(.cores = 5)), WARP_ERROR_LAUNCHED);
    OK(warp_start(NULL));
    CHECK_EQ(warp_set(step, EFFECTS(.speedup = 2)), WARP_ERROR_LAUNCHED);
    take_steps(3);
    OK(warp_stop());
    take_steps(1);
    CHECK_EQ(region_result(step).entries, 3);
}

static void unavailable(void) {
    CHECK_EQ(warp_start(NULL), WARP_ERROR_UNAVAILABLE);
    take_steps(1);
}

int main(UNUSED int argc, char **argv) {
#define PART(name)                                                                                 \
    { #name, name }
    const struct {
        const char *name;
        void (*check)(void);
    } parts[] = {PART(refusals),     PART(other_versions), PART(measurements), PART(others),
                 PART(past_a_limit), PART(launched),       PART(unavailable)};
    step = warp_region("step");
    for (int i = 0; i < COUNT(parts); i++) {
        if (chosen(argv, parts[i].name)) {
            parts[i].check();
            return 0;
        }
    }
    return 2;
}
