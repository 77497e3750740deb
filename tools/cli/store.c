#include "tools/cli/store.h"

#include "common/recording_layout.h"
#include "common/result_layout.h"
#include "common/text.h"
#include "tools/cli/output.h"
#include "tools/report/document.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool check_format(const json_t *result, const char *path, struct error *error) {
    const char *tool = json_string_value(json_object_get(result, "tool"));
    json_int_t format = json_integer_value(json_object_get(result, "format"));
    if (!tool || strcmp(tool, RESULT_TOOL) != 0 || format < 1) {
        return FAIL(error, STATUS_USAGE, "%s is not a Warpsight result", path);
    }
    return format <= RESULT_FORMAT ||
           FAIL(error, STATUS_USAGE,
                "%s has format %lld, newer than the %d that this version reads; upgrade Warpsight",
                path, (long long)format, RESULT_FORMAT);
}

static json_t *load_file(const char *path, struct error *error) {
    FILE *file = fopen(path, "re");
    if (!file) {
        error_set(error, STATUS_USAGE, "cannot read %s: %s; `warpsight run -o DIR` stores a result",
                  path, strerror(errno));
        return NULL;
    }
    json_error_t cause;
    json_t *result = json_loadf(file, 0, &cause);
    fclose(file);
    if (!result) {
        error_set(error, STATUS_USAGE, "%s:%d: the result is damaged (%s); run the program again",
                  path, cause.line, cause.text);
    } else if (!check_format(result, path, error)) {
        json_decref(result);
        result = NULL;
    }
    return result;
}

char *store_earlier_path(const char *directory) {
    char *path = text_format("%s/" RESULT_FILE RESULT_EARLIER_SUFFIX, directory);
    if (access(path, F_OK) != 0) {
        free(path);
        return NULL;
    }
    return path;
}

json_t *store_load(const char *directory, struct error *error) {
    struct stat status;
    if (stat(directory, &status) == 0 && !S_ISDIR(status.st_mode)) {
        return load_file(directory, error);
    }
    char *path = text_format("%s/" RESULT_FILE, directory);
    char *earlier = store_earlier_path(directory);
    json_t *result = load_file(path, error);
    if (earlier && access(path, F_OK) != 0) {
        error_set(error, STATUS_USAGE,
                  "the run in %s is unfinished: warpsight was killed, or the disk was full; the "
                  "result before it is %s",
                  directory, earlier);
    }
    free(earlier);
    free(path);
    return result;
}

static bool is_draft(const char *name) {
    return strncmp(name, RESULT_DRAFT_PREFIX, strlen(RESULT_DRAFT_PREFIX)) == 0;
}

/* A draft or a recording is what an interrupted command leaves, and does not count. */
static bool is_empty(DIR *listing, bool recorded) {
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        const char *name = entry->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
            !(recorded && strcmp(name, RECORDING_FILE) == 0) && !is_draft(name)) {
            return false;
        }
    }
    return true;
}

char *store_recording_path(const char *directory) {
    struct stat status;
    bool is_file = stat(directory, &status) == 0 && !S_ISDIR(status.st_mode);
    return text_format(is_file ? "%s" : "%s/" RECORDING_FILE, directory);
}

static bool has_recording(const char *directory) {
    char *path = store_recording_path(directory);
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    char magic[RECORDING_MAGIC_SIZE];
    bool has = file >= 0 && read(file, magic, sizeof magic) == sizeof magic &&
               memcmp(magic, RECORDING_MAGIC, sizeof magic) == 0;
    if (file >= 0) {
        close(file);
    }
    free(path);
    return has;
}

static bool has_result(const char *directory) {
    char *path = text_format("%s/" RESULT_FILE, directory);
    bool has = access(path, F_OK) == 0;
    free(path);
    return has;
}

bool store_has_only_recording(const char *directory) {
    return !has_result(directory) && has_recording(directory);
}

char *store_recording_of(const char *directory) {
    const char *name = basename(directory);
    bool earlier = strcmp(name, RESULT_FILE RESULT_EARLIER_SUFFIX) == 0;
    char *path = earlier || strcmp(name, RESULT_FILE) == 0
                     ? text_format("%.*s" RECORDING_FILE "%s", (int)(name - directory), directory,
                                   earlier ? RESULT_EARLIER_SUFFIX : "")
                     : store_recording_path(directory);
    if (!has_recording(path)) {
        free(path);
        return NULL;
    }
    return path;
}

struct timespec store_time(const char *directory) {
    char *path = text_format("%s/" RESULT_FILE, directory);
    struct stat status = {0};
    if (stat(path, &status) != 0) {
        stat(directory, &status);
    }
    free(path);
    return status.st_mtim;
}

int store_begin_recording(const char *directory, struct error *error) {
    char *path = store_recording_path(directory);
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0) {
        output_fail(path, STATUS_USAGE, error);
    }
    free(path);
    return file;
}

static bool check_ours(const char *directory, struct error *error) {
    DIR *listing = opendir(directory);
    if (!listing) {
        return output_fail(directory, STATUS_USAGE, error);
    }
    bool empty = is_empty(listing, has_recording(directory));
    closedir(listing);
    json_t *result = empty ? NULL : store_load(directory, error);
    char *earlier = store_earlier_path(directory);
    if (!result && earlier && !has_result(directory)) {
        result = load_file(earlier, error);
    }
    free(earlier);
    bool ours = empty || result;
    json_decref(result);
    return ours || FAIL(error, STATUS_USAGE,
                        "will not write into %s: it is not empty, and holds no result that this "
                        "version of Warpsight made; name a new or empty directory",
                        directory);
}

static char *draft_path(const char *directory) {
    return text_format("%s/" RESULT_DRAFT_PREFIX "%d", directory, getpid());
}

bool store_claim(const char *directory, bool *created, struct error *error) {
    *created = mkdir(directory, 0700) == 0;
    if (!*created && errno != EEXIST) {
        return output_fail(directory, STATUS_USAGE, error);
    }
    char *draft = draft_path(directory);
    bool claimed = check_ours(directory, error) &&
                   (output_can_create(draft) || output_fail(directory, STATUS_USAGE, error));
    free(draft);
    return claimed;
}

/* Renames a file of the directory, or removes it if `to` is null. */
static void move(const char *directory, const char *from, const char *to) {
    int folder = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        return;
    }
    if (to) {
        renameat(folder, from, folder, to);
    } else {
        unlinkat(folder, from, 0);
    }
    close(folder);
}

static void move_recording(const char *directory, const char *to) {
    if (has_recording(directory)) {
        move(directory, RECORDING_FILE, to);
    }
}

static void remove_drafts(const char *directory) {
    DIR *listing = opendir(directory);
    if (!listing) {
        return;
    }
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        if (is_draft(entry->d_name)) {
            unlinkat(dirfd(listing), entry->d_name, 0);
        }
    }
    closedir(listing);
}

static bool write_result(const char *directory, const json_t *result, struct error *error) {
    char *draft = draft_path(directory);
    char *path = text_format("%s/" RESULT_FILE, directory);
    /* The program, or --prepare, may have removed the directory since it was claimed. */
    mkdir(directory, 0700);
    struct output output;
    document_write(output_open(&output, path), result);
    bool saved = output_close_by(&output, draft) || output_fail(path, STATUS_FAILED, error);
    free(path);
    free(draft);
    return saved;
}

static bool has_valid_result(const char *directory) {
    struct error error;
    json_t *result = store_load(directory, &error);
    bool valid = result && !is_invalid(result);
    json_decref(result);
    return valid;
}

void store_begin(const char *directory, const json_t *unfinished) {
    struct error error;
    if (has_valid_result(directory)) {
        move(directory, RECORDING_FILE RESULT_EARLIER_SUFFIX, NULL);
        move(directory, RESULT_FILE, RESULT_FILE RESULT_EARLIER_SUFFIX);
        move_recording(directory, RECORDING_FILE RESULT_EARLIER_SUFFIX);
    } else {
        move(directory, RESULT_FILE, NULL);
        move_recording(directory, NULL);
    }
    remove_drafts(directory);
    /* A full disk does not keep the program from running, and saving its result will tell. */
    write_result(directory, unfinished, &error);
}

void store_abandon(const char *directory) {
    move_recording(directory, NULL);
    move(directory, RESULT_FILE, NULL);
    move(directory, RECORDING_FILE RESULT_EARLIER_SUFFIX, RECORDING_FILE);
    move(directory, RESULT_FILE RESULT_EARLIER_SUFFIX, RESULT_FILE);
}

bool store_save(const char *directory, const json_t *result, struct error *error) {
    bool saved = write_result(directory, result, error);
    if (!saved && !has_valid_result(directory)) {
        /* It would give a wrong reason, and on a full disk its room may be enough. */
        move(directory, RESULT_FILE, NULL);
        saved = write_result(directory, result, error);
    }
    if (!saved) {
        return false;
    }
    if (!is_from(result, "profile")) {
        /* It belonged to the result that has just been replaced. */
        move_recording(directory, NULL);
    }
    if (!is_invalid(result)) {
        move(directory, RESULT_FILE RESULT_EARLIER_SUFFIX, NULL);
        move(directory, RECORDING_FILE RESULT_EARLIER_SUFFIX, NULL);
    }
    return true;
}

void store_drop_recording(const char *directory) { move_recording(directory, NULL); }
