#include "tools/sim/cluster_place.h"

#include "common/map.h"
#include "common/text.h"
#include "tools/sim/collection.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static bool resolve(const char *path, char **resolved, struct error *error) {
    *resolved = realpath(path, NULL);
    return *resolved || FAIL(error, STATUS_FAILED, "cannot read %s: %s", path, strerror(errno));
}

/* The journal is DIR/COLLECTION/STEM.jsonl. The collection may be a link, and stays one. */
static bool find_paths(struct cluster_place *place, const char *journal, struct error *error) {
    char *copy = must_have(strdup(journal));
    char *stem = basename(copy);
    char *collection = dirname(copy);
    const char *collection_name = basename(collection);
    bool found = resolve("/proc/self/exe", &place->executable, error) &&
                 resolve(dirname(collection), &place->directory, error);
    if (found) {
        place->folder = text_format("%s/%s/%.*s" COLLECTION_PART_SUFFIX, place->directory,
                                    collection_name, (int)strcspn(stem, "."), stem);
        place->name = text_format("warpsight-%016" PRIx64, map_text_key(place->folder));
    }
    free(copy);
    return found;
}

bool cluster_place_claim(struct cluster_place *place, const char *journal, struct error *error) {
    *place = (struct cluster_place){.lock = -1};
    if (!find_paths(place, journal, error)) {
        return false;
    }
    char *path = text_format("%s/lock", place->folder);
    place->inherited = mkdir(place->folder, 0700) != 0;
    if (!place->inherited || errno == EEXIST) {
        place->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    }
    int cause = errno;
    free(path);
    if (place->lock < 0) {
        return FAIL(error, STATUS_USAGE,
                    "cannot write %s: %s; --slurm needs the live-points on shared storage that you "
                    "can write",
                    place->folder, strerror(cause));
    }
    /* Some shared file systems have no locks, which is no reason to do nothing. */
    return flock(place->lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
           FAIL(error, STATUS_USAGE,
                "another `warpsight sim --slurm` is simulating the same in %s; wait for it, or "
                "interrupt it",
                place->directory);
}

void cluster_place_leave(struct cluster_place *place, bool remove) {
    /* NFS keeps a file that is open, and so its folder. */
    if (place->lock >= 0) {
        close(place->lock);
    }
    /* A task that is being cancelled may add a last file. */
    for (int attempt = 0; remove && attempt < 3 && access(place->folder, F_OK) == 0; attempt++) {
        collection_remove_part(place->folder);
    }
    free(place->executable);
    free(place->directory);
    free(place->folder);
    free(place->name);
}
