#include "tools/sim/collection.h"

#include "common/text.h"
#include "tools/analysis/space.h"
#include "tools/cli/output.h"
#include "tools/report/document.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <stdlib.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define FOLDER "live-points"
#define DRAFT ".live-points.draft"
#define INDEX "index.json"

void collection_remove_part(const char *path) {
    int file = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *listing = file < 0 ? NULL : fdopendir(file);
    for (const struct dirent *entry; listing && (entry = readdir(listing)) != NULL;) {
        unlinkat(file, entry->d_name, 0);
    }
    if (listing) {
        closedir(listing);
    }
    rmdir(path);
}

static void remove_folder(const char *path) {
    int file = open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    DIR *listing = file < 0 ? NULL : fdopendir(file);
    for (const struct dirent *entry; listing && (entry = readdir(listing)) != NULL;) {
        if (fnmatch("*" COLLECTION_PART_SUFFIX, entry->d_name, 0) == 0) {
            char *part = text_format("%s/%s", path, entry->d_name);
            collection_remove_part(part);
            free(part);
        }
    }
    if (listing) {
        closedir(listing);
    }
    collection_remove_part(path);
}

void collection_remove(const struct collection *collection) { remove_folder(collection->folder); }

bool collection_begin(struct collection *collection, const char *directory, struct error *error) {
    *collection = (struct collection){.folder = text_format("%s/" DRAFT, directory)};
    remove_folder(collection->folder);
    return mkdir(collection->folder, 0700) == 0 ||
           output_fail(collection->folder, STATUS_USAGE, error);
}

static bool copy_module(const char *folder, const struct spooled_file *module,
                        struct error *error) {
    char *path = space_copy_path(folder, module->device, module->inode);
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    ssize_t sent = file < 0 ? -1 : 1;
    for (off_t done = 0; sent > 0;) {
        sent = sendfile(file, module->file, &done, 1 << 30);
    }
    bool copied =
        (file >= 0 && close(file) == 0 && sent == 0) || output_fail(path, STATUS_FAILED, error);
    free(path);
    return copied;
}

bool collection_commit(struct collection *collection, const char *directory,
                       const struct spool *spool, struct error *error) {
    for (size_t index = 0; index < spool->file_count; index++) {
        const struct spooled_file *module = &spool->files[index];
        if (module->has_code && module->is_elf && !copy_module(collection->folder, module, error)) {
            return false;
        }
    }
    char *path = text_format("%s/" INDEX, collection->folder);
    char *final = text_format("%s/" FOLDER, directory);
    struct output output;
    document_write(output_open(&output, path), collection->index);
    bool committed = output_close(&output, error);
    if (committed &&
        renameat2(AT_FDCWD, collection->folder, AT_FDCWD, final, RENAME_EXCHANGE) != 0) {
        remove_folder(final);
        committed =
            rename(collection->folder, final) == 0 || output_fail(final, STATUS_FAILED, error);
    }
    remove_folder(collection->folder);
    free(collection->folder);
    free(path);
    collection->folder = final;
    return committed;
}

static bool check_index(json_t *index, const char *path, struct error *error) {
    if (count_at(index, "format") > COLLECTION_FORMAT) {
        return FAIL(
            error, STATUS_USAGE,
            "%s has format %lld, newer than the %d that this version reads; upgrade Warpsight",
            path, count_at(index, "format"), COLLECTION_FORMAT);
    }
    json_error_t cause = {.text = "a number is out of range"};
    json_error_t unpacking;
    json_t *points = json_object_get(index, "points");
    bool shaped =
        json_unpack_ex(index, &unpacking, JSON_VALIDATE_ONLY, "{si ss s[s] si si si s[] s[] s[]}",
                       "format", "id", "program", "cores", "length", "cache_bytes", "markers",
                       "images", "points") == 0;
    bool whole = shaped && count_at(index, "cores") > 0 && count_at(index, "length") > 0 &&
                 json_array_size(points) && json_array_size(points) <= COLLECTION_MOST_POINTS;
    for (size_t at = 0; whole && at < json_array_size(points); at++) {
        double seconds = real_at(json_array_get(points, at), "cpu_seconds");
        double pace = real_at(json_array_get(points, at), "pace");
        whole = seconds > 1e-9 && seconds < 1e12 && pace >= 0 && pace < 1e12 &&
                real_at(json_array_get(points, at), "units") >= 0;
    }
    return whole || FAIL(error, STATUS_USAGE, "%s is damaged (%s); sample the program again", path,
                         shaped ? cause.text : unpacking.text);
}

bool collection_load(struct collection *collection, const char *directory, struct error *error) {
    *collection = (struct collection){.folder = text_format("%s/" FOLDER, directory)};
    char *path = text_format("%s/" INDEX, collection->folder);
    json_error_t cause;
    bool loaded =
        access(path, R_OK) == 0 ||
        FAIL(error, STATUS_USAGE,
             "%s has no live-points (%s); `warpsight sample -o DIR -- PROGRAM` makes them",
             directory, strerror(errno));
    collection->index = loaded ? json_load_file(path, 0, &cause) : NULL;
    collection->points = json_object_get(collection->index, "points");
    loaded = loaded &&
             (collection->index ||
              FAIL(error, STATUS_USAGE, "%s is damaged (%s); sample the program again", path,
                   cause.text)) &&
             check_index(collection->index, path, error);
    free(path);
    return loaded;
}

void collection_free(struct collection *collection) {
    free(collection->folder);
    json_decref(collection->index);
    *collection = (struct collection){0};
}

char *collection_point_path(const struct collection *collection, size_t point) {
    return text_format("%s/%04zu.point", collection->folder, point);
}
