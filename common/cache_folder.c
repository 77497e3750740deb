#include "common/cache_folder.h"

#include "common/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

char *cache_folder(struct error *error) {
    const char *cache = getenv("XDG_CACHE_HOME");
    const char *home = getenv("HOME");
    bool has_cache = cache && *cache == '/';
    if (!has_cache && !(home && *home)) {
        error_set(error, STATUS_FAILED, "there is no folder for caches; set XDG_CACHE_HOME");
        return NULL;
    }
    char *folder =
        text_format("%s%s/warpsight", has_cache ? cache : home, has_cache ? "" : "/.cache");
    for (char *slash = folder; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(folder, 0700);
    }
    if (mkdir(folder, 0700) != 0 && errno != EEXIST) {
        error_set(error, STATUS_FAILED, "cannot make %s: %s; set XDG_CACHE_HOME", folder,
                  strerror(errno));
        free(folder);
        return NULL;
    }
    return folder;
}
