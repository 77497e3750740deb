/* A pool of threads answers "how many primes are in this block of numbers?"
 * from a cache behind one lock. Would sharding that lock be worth the work?
 *
 *     warpsight run --spec prime_cache.ini -- ./prime_cache     the projection
 *     time ./prime_cache; time ./prime_cache --sharded          the real thing
 */
#include <err.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <warpsight.h>

enum { REQUESTS = 4000, BLOCKS = 3000, BLOCK_SIZE = 1000, SHARDS = 512, MAX_THREADS = 8 };

static bool sharded;
static pthread_mutex_t locks[SHARDS];
static unsigned cache[BLOCKS]; /* 0 until known: no block here is without primes */
static atomic_uint next_request, total;

static bool is_prime(unsigned number) {
    for (unsigned divisor = 2; divisor * divisor <= number; divisor++) {
        if (number % divisor == 0) {
            return false;
        }
    }
    return number >= 2;
}

static unsigned count_primes(unsigned block) {
    unsigned count = 0;
    for (unsigned offset = 0; offset < BLOCK_SIZE; offset++) {
        count += is_prime(block * BLOCK_SIZE + offset);
    }
    return count;
}

static unsigned lookup(unsigned block) {
    pthread_mutex_t *lock = &locks[sharded ? block % SHARDS : 0];
    WARP_BEGIN("lookup");
    pthread_mutex_lock(lock);
    if (cache[block] == 0) {
        cache[block] = count_primes(block);
    }
    unsigned count = cache[block];
    pthread_mutex_unlock(lock);
    WARP_END("lookup");
    return count;
}

static void *serve(void *unused) {
    for (unsigned request = next_request++; request < REQUESTS; request = next_request++) {
        total += lookup(request * 2654435761U % BLOCKS);
    }
    return unused;
}

int main(int argc, char **argv) {
    sharded = argc == 2 && strcmp(argv[1], "--sharded") == 0;
    if (argc > 1 && !sharded) {
        errx(2, "the only option is --sharded");
    }
    for (int i = 0; i < SHARDS; i++) {
        pthread_mutex_init(&locks[i], NULL);
    }
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    long count = cores < MAX_THREADS ? cores : MAX_THREADS;
    pthread_t threads[MAX_THREADS];
    for (long i = 0; i < count; i++) {
        if (pthread_create(&threads[i], NULL, serve, NULL) != 0) {
            errx(1, "cannot start a thread");
        }
    }
    for (long i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
    printf("%u primes in %d answers\n", total, REQUESTS);
    return 0;
}
