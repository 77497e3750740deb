/* Two threads queue for one lock, and a third is busy but off the critical path. The tests copy
 * this into a workspace, and find its lines by their comments. */
#define KEEP_MARKERS
#include "tests/profile/spin.h"

#ifndef REGION
#define REGION "load"
#endif

static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;

/* größe 中 😀 */ DISTINCT static void parse(void) { /* @parse */
    SPIN(2 * MS);                                   /* @spin */
}

DISTINCT static void *serve(void *unused) {
    for (int request = 0; request < 40; request++) {
        pthread_mutex_lock(&table_lock); /* @lock */
        parse();
        pthread_mutex_unlock(&table_lock);
    }
    return unused;
}

DISTINCT void *decoy(void *unused) { /* @decoy */
    SPIN(50 * MS);
    return unused;
}

int main(int argc, char **argv) {
    if (argc > 1 && strcmp(argv[1], "--tally") == 0) {
        FILE *tally = fopen("tally", "a");
        fputs("ran\n", tally);
        fclose(tally);
    }
    WARP_BEGIN(REGION); /* @region */
    SPIN(40 * MS);      /* @load */
    WARP_END(REGION);
    pthread_t threads[3];
    for (int index = 0; index < 3; index++) {
        pthread_create(&threads[index], NULL, index ? serve : decoy, NULL); /* @start */
    }
    for (int index = 0; index < 3; index++) {
        pthread_join(threads[index], NULL);
    }
    return 0;
}
