/* A benchmark harness that asks its own what-ifs: which of two stages is worth making faster? */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <warpsight_embed.h>

enum { THREADS = 8, ITEMS = 10, NS_PER_MS = 1000000 };

static pthread_mutex_t index_lock = PTHREAD_MUTEX_INITIALIZER;
static int parse, insert;

static void must(int status) {
    if (status < 0) {
        fprintf(stderr, "harness: %s\n", warp_error_text(status));
        exit(1);
    }
}

static int64_t cpu_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1000 * NS_PER_MS + now.tv_nsec;
}

/* Stands in for real work. */
static void compute(int region, int64_t ms) {
    warp_begin(region);
    for (int64_t end = cpu_ns() + ms * NS_PER_MS; cpu_ns() < end;) {
    }
    warp_end(region);
}

static void *work(void *unused) {
    for (int item = 0; item < ITEMS; item++) {
        compute(parse, 2);
        pthread_mutex_lock(&index_lock);
        compute(insert, 1);
        pthread_mutex_unlock(&index_lock);
    }
    return unused;
}

/* The time on eight cores, with `faster` twice as fast if it is a region. */
static double project_ms(int faster) {
    must(warp_start(&(struct warp_options){.size = sizeof(struct warp_options), .cores = THREADS}));
    if (faster >= 0) {
        must(warp_set(faster,
                      &(struct warp_effects){.size = sizeof(struct warp_effects), .speedup = 2}));
    }
    pthread_t threads[THREADS];
    for (int index = 0; index < THREADS; index++) {
        pthread_create(&threads[index], NULL, work, NULL);
    }
    for (int index = 0; index < THREADS; index++) {
        pthread_join(threads[index], NULL);
    }
    must(warp_stop());
    struct warp_result result = {.size = sizeof result};
    must(warp_read_result(&result));
    return (double)result.elapsed_ns / NS_PER_MS;
}

int main(void) {
    must(parse = warp_region("parse"));
    must(insert = warp_region("insert"));
    printf("as it is: %.1f ms\n", project_ms(-1));
    printf("parse twice as fast: %.1f ms\n", project_ms(parse));
    printf("insert twice as fast: %.1f ms\n", project_ms(insert));
}
