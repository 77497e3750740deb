#include "tools/cli/store.h"

#include "common/recording_layout.h"
#include "common/result_layout.h"
#include "common/text.h"
#include "tools/report/document.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define EARLIER_SUFFIX ".earlier"

static bool cannot_write(const char *path, int status, struct error *error) {
    return FAIL(error, status, "cannot write %s: %s", path, strerror(errno));
}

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
    char *path = text_format("%s/" RESULT_FILE EARLIER_SUFFIX, directory);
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

int store_begin_recording(const char *directory, struct error *error) {
    char *path = store_recording_path(directory);
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0) {
        cannot_write(path, STATUS_USAGE, error);
    }
    free(path);
    return file;
}

static bool check_ours(const char *directory, struct error *error) {
    DIR *listing = opendir(directory);
    if (!listing) {
        return cannot_write(directory, STATUS_USAGE, error);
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

/* Only trying tells: access() says yes to root on file systems that take no new files. */
static bool can_create(const char *path) {
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0) {
        return errno == EEXIST;
    }
    close(file);
    unlink(path);
    return true;
}

bool store_claim(const char *directory, bool *created, struct error *error) {
    *created = mkdir(directory, 0700) == 0;
    if (!*created && errno != EEXIST) {
        return cannot_write(directory, STATUS_USAGE, error);
    }
    char *draft = draft_path(directory);
    bool claimed = check_ours(directory, error) &&
                   (can_create(draft) || cannot_write(directory, STATUS_USAGE, error));
    free(draft);
    return claimed;
}

void store_render_json(FILE *stream, const json_t *result) {
    /* Plain ASCII keeps control codes in users' text harmless when the JSON goes to a terminal. */
    json_dumpf(result, stream, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
    fputc('\n', stream);
}

static bool flushed(FILE *stream) { return fflush(stream) == 0 && !ferror(stream); }

static FILE *open_private(const char *path, int flags) {
    int file = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0600);
    return file < 0 ? NULL : must_have(fdopen(file, "w"));
}

/* Returns false and sets errno. No signal that can wait leaves the draft behind. */
static bool replace(const char *draft, const char *path, store_renderer *render,
                    const json_t *result) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    FILE *file = open_private(draft, O_EXCL);
    bool saved = file != NULL;
    if (file) {
        render(file, result);
        saved = flushed(file) && fsync(fileno(file)) == 0;
        saved = fclose(file) == 0 && saved && rename(draft, path) == 0;
    }
    int cause = errno;
    if (file && !saved) {
        unlink(draft);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    errno = cause;
    return saved;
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
    unlink(draft);
    bool saved =
        replace(draft, path, store_render_json, result) || cannot_write(path, STATUS_FAILED, error);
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
        move(directory, RECORDING_FILE EARLIER_SUFFIX, NULL);
        move(directory, RESULT_FILE, RESULT_FILE EARLIER_SUFFIX);
        move_recording(directory, RECORDING_FILE EARLIER_SUFFIX);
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
    move(directory, RECORDING_FILE EARLIER_SUFFIX, RECORDING_FILE);
    move(directory, RESULT_FILE EARLIER_SUFFIX, RESULT_FILE);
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
        move(directory, RESULT_FILE EARLIER_SUFFIX, NULL);
        move(directory, RECORDING_FILE EARLIER_SUFFIX, NULL);
    }
    return true;
}

void store_drop_recording(const char *directory) { move_recording(directory, NULL); }

bool store_check_file(const char *path, struct error *error) {
    if (strcmp(path, "-") == 0) {
        return true;
    }
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) {
        return FAIL(error, STATUS_USAGE, "cannot write %s: it is a directory; name a file", path);
    }
    return (exists ? access(path, W_OK) == 0 : can_create(path)) ||
           cannot_write(path, STATUS_USAGE, error);
}

bool store_write_file(const char *path, store_renderer *render, const json_t *result,
                      struct error *error) {
    if (strcmp(path, "-") == 0) {
        render(stdout, result);
        return flushed(stdout) || cannot_write("standard output", STATUS_FAILED, error);
    }
    /* A link, a device or a pipe is written through, as is a file in a read-only directory. */
    struct stat status;
    bool exists = lstat(path, &status) == 0;
    char *draft = text_format("%s.%d.part", path, getpid());
    if ((!exists || S_ISREG(status.st_mode)) && can_create(draft)) {
        unlink(draft);
        bool replaced =
            replace(draft, path, render, result) || cannot_write(path, STATUS_FAILED, error);
        if (replaced && exists) {
            chmod(path, status.st_mode & ACCESSPERMS);
        }
        free(draft);
        return replaced;
    }
    free(draft);
    FILE *file = open_private(path, O_TRUNC);
    if (!file) {
        return cannot_write(path, STATUS_FAILED, error);
    }
    render(file, result);
    bool written = flushed(file);
    return (fclose(file) == 0 && written) || cannot_write(path, STATUS_FAILED, error);
}
