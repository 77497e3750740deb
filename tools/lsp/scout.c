#include "tools/lsp/scout.h"

#include "common/map.h"
#include "common/result_layout.h"
#include "common/text.h"
#include "tools/cli/host.h"
#include "tools/report/document.h"

#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MOST_DIRECTORIES = 20000,
    MOST_RESULT_SIZE = 64 << 20,
    LEAST_PAUSE_MS = 500,
    PAUSE_PER_WALK = 50, /* so that walking takes a fiftieth of a core */
};

struct scout {
    char **places; /* the roots come first */
    size_t place_count;
    size_t root_count;
    int found;
    int bell;
    pthread_t thread;
    atomic_bool stopping;
    pthread_mutex_t lock; /* for the next two */
    bool has_news;
    struct hints *news;
    /* The thread's own. */
    uint64_t shown;
    struct map useless;
};

struct sighting {
    char *path;
    struct timespec time;
    uint64_t version;
};

struct walk {
    char **directories;
    size_t directory_count;
    struct sighting *sightings;
    size_t sighting_count;
};

static bool is_listed(const char *name, const char *const *names) {
    while (*names && strcmp(*names, name) != 0) {
        names++;
    }
    return *names;
}

static void add_sighting(struct walk *walk, char *path) {
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size > MOST_RESULT_SIZE) {
        free(path);
        return;
    }
    uint64_t time = map_combine((uint64_t)status.st_mtim.tv_sec, (uint64_t)status.st_mtim.tv_nsec);
    *APPEND(walk->sightings, walk->sighting_count) = (struct sighting){
        path, status.st_mtim,
        map_combine(map_combine(map_text_key(path), time), (uint64_t)status.st_size)};
}

/* Links are not followed. */
static void look_in(struct walk *walk, const char *directory) {
    static const char *const results[] = {RESULT_FILE, RESULT_FILE RESULT_EARLIER_SUFFIX, NULL};
    static const char *const barren[] = {".",    "..",         ".git",         ".hg",
                                         ".svn", "CMakeFiles", "node_modules", NULL};
    DIR *listing = opendir(directory);
    if (!listing) {
        return;
    }
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        struct stat status;
        bool is_directory =
            entry->d_type == DT_DIR ||
            (entry->d_type == DT_UNKNOWN &&
             fstatat(dirfd(listing), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
             S_ISDIR(status.st_mode));
        if (is_listed(entry->d_name, results)) {
            add_sighting(walk, text_format("%s/%s", directory, entry->d_name));
        } else if (is_directory && !is_listed(entry->d_name, barren) &&
                   walk->directory_count < MOST_DIRECTORIES) {
            char *path = text_format("%s/%s", directory, entry->d_name);
            *APPEND(walk->directories, walk->directory_count) = path;
        }
    }
    closedir(listing);
}

static int by_age(const void *a, const void *b) {
    const struct timespec *left = &((const struct sighting *)a)->time;
    const struct timespec *right = &((const struct sighting *)b)->time;
    long difference = left->tv_sec != right->tv_sec ? right->tv_sec - left->tv_sec
                                                    : right->tv_nsec - left->tv_nsec;
    return (difference > 0) - (difference < 0);
}

/* Breadth first, so that the limit costs only the deepest. Newest first. */
static struct walk walk_places(const struct scout *scout) {
    struct walk walk = {0};
    for (size_t index = 0; index < scout->place_count; index++) {
        look_in(&walk, scout->places[index]);
    }
    for (size_t index = 0; index < walk.directory_count; index++) {
        if (!scout->stopping) {
            look_in(&walk, walk.directories[index]);
        }
        free(walk.directories[index]);
    }
    free(walk.directories);
    if (walk.sighting_count) {
        qsort(walk.sightings, walk.sighting_count, sizeof *walk.sightings, by_age);
    }
    return walk;
}

static void announce(struct scout *scout, struct hints *hints) {
    pthread_mutex_lock(&scout->lock);
    hints_free(scout->news);
    scout->news = hints;
    scout->has_news = true;
    pthread_mutex_unlock(&scout->lock);
    eventfd_write(scout->found, 1);
}

static void choose(struct scout *scout, const struct walk *walk, bool first) {
    struct hints *hints = NULL;
    uint64_t version = 0;
    for (size_t index = 0; !version && index < walk->sighting_count; index++) {
        const struct sighting *sighting = &walk->sightings[index];
        if (sighting->version == scout->shown) {
            return;
        }
        if (!map_get(&scout->useless, sighting->version)) {
            hints =
                hints_load(sighting->path, (const char *const *)scout->places, scout->root_count);
            *map_at(&scout->useless, sighting->version) = !hints;
            version = hints ? sighting->version : 0;
        }
    }
    if (first || version != scout->shown) {
        scout->shown = version;
        announce(scout, hints);
    }
}

static void *keep_looking(void *argument) {
    struct scout *scout = argument;
    for (bool first = true; !scout->stopping; first = false) {
        int64_t began_ns = host_now_ns();
        struct walk walk = walk_places(scout);
        int64_t pause_ms = (host_now_ns() - began_ns) * PAUSE_PER_WALK / 1000000;
        choose(scout, &walk, first);
        for (size_t index = 0; index < walk.sighting_count; index++) {
            free(walk.sightings[index].path);
        }
        free(walk.sightings);
        eventfd_t rings;
        poll(&(struct pollfd){.fd = scout->bell, .events = POLLIN}, 1,
             pause_ms < LEAST_PAUSE_MS ? LEAST_PAUSE_MS : (int)pause_ms);
        eventfd_read(scout->bell, &rings);
    }
    return NULL;
}

static void add_places(struct scout *scout, const json_t *paths) {
    for (size_t index = 0; index < json_array_size(paths); index++) {
        char *path = text_unescaped(text_of(json_array_get(paths, index)));
        *APPEND(scout->places, scout->place_count) = path;
    }
}

struct scout *scout_start(const json_t *roots, const json_t *extra) {
    struct scout *scout = must_allocate(1, sizeof *scout);
    add_places(scout, roots);
    scout->root_count = scout->place_count;
    add_places(scout, extra);
    scout->found = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    scout->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    pthread_mutex_init(&scout->lock, NULL);
    bool started = scout->found >= 0 && scout->bell >= 0 &&
                   pthread_create(&scout->thread, NULL, keep_looking, scout) == 0;
    return must_have(started ? scout : NULL);
}

void scout_stop(struct scout *scout) {
    scout->stopping = true;
    scout_hurry(scout);
    pthread_join(scout->thread, NULL);
    close(scout->found);
    close(scout->bell);
    hints_free(scout->news);
    map_free(&scout->useless);
    for (size_t index = 0; index < scout->place_count; index++) {
        free(scout->places[index]);
    }
    free(scout->places);
    free(scout);
}

int scout_descriptor(const struct scout *scout) { return scout->found; }

bool scout_take(struct scout *scout, struct hints **hints) {
    eventfd_t count;
    eventfd_read(scout->found, &count);
    pthread_mutex_lock(&scout->lock);
    bool has_news = scout->has_news;
    *hints = scout->news;
    scout->news = NULL;
    scout->has_news = false;
    pthread_mutex_unlock(&scout->lock);
    return has_news;
}

void scout_hurry(struct scout *scout) { eventfd_write(scout->bell, 1); }
