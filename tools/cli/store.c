#include "tools/cli/store.h"

#include "common/recording_layout.h"
#include "common/result_layout.h"
#include "common/text.h"
#include "tools/report/document.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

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

json_t *store_load(const char *directory, struct error *error) {
    struct stat status;
    if (stat(directory, &status) == 0 && !S_ISDIR(status.st_mode)) {
        return load_file(directory, error);
    }
    char *path = text_format("%s/" RESULT_FILE, directory);
    json_t *result = load_file(path, error);
    free(path);
    return result;
}

/* A draft or a recording is what an interrupted command leaves, and does not count. */
static bool is_empty(DIR *listing, bool recorded) {
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        const char *name = entry->d_name;
        if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
            !(recorded && strcmp(name, RECORDING_FILE) == 0) &&
            strncmp(name, RESULT_DRAFT_PREFIX, strlen(RESULT_DRAFT_PREFIX)) != 0) {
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

bool store_has_only_recording(const char *directory) {
    char *result = text_format("%s/" RESULT_FILE, directory);
    bool only = access(result, F_OK) != 0 && has_recording(directory);
    free(result);
    return only;
}

int store_begin_recording(const char *directory, struct error *error) {
    char *result = text_format("%s/" RESULT_FILE, directory);
    char *path = store_recording_path(directory);
    if (has_recording(directory)) {
        unlink(path);
    }
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0) {
        cannot_write(path, STATUS_USAGE, error);
    } else {
        unlink(result);
    }
    free(path);
    free(result);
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
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0) {
        return errno == EEXIST;
    }
    close(file);
    unlink(path);
    return true;
}

bool store_claim(const char *directory, bool *created, struct error *error) {
    *created = mkdir(directory, 0777) == 0;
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

/* Takes over `file`, which is open on `draft` or null. */
static bool replace(FILE *file, const char *draft, const char *path, store_renderer *render,
                    const json_t *result, struct error *error) {
    bool saved = file != NULL;
    if (file) {
        render(file, result);
        saved = flushed(file) && fsync(fileno(file)) == 0;
        saved = fclose(file) == 0 && saved && rename(draft, path) == 0;
    }
    if (!saved) {
        cannot_write(path, STATUS_FAILED, error);
        unlink(draft);
    }
    return saved;
}

bool store_save(const char *directory, const json_t *result, struct error *error) {
    char *draft = draft_path(directory);
    char *path = text_format("%s/" RESULT_FILE, directory);
    /* The program, or --prepare, may have removed the directory since it was claimed. */
    mkdir(directory, 0777);
    unlink(draft);
    bool saved = replace(fopen(draft, "wxe"), draft, path, store_render_json, result, error);
    if (saved && !is_from(result, "profile") && has_recording(directory)) {
        /* It belonged to the result that has just been replaced. */
        char *recording = store_recording_path(directory);
        unlink(recording);
        free(recording);
    }
    free(path);
    free(draft);
    return saved;
}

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
    FILE *file = !exists || S_ISREG(status.st_mode) ? fopen(draft, "wxe") : NULL;
    if (file) {
        if (exists) {
            fchmod(fileno(file), status.st_mode & ACCESSPERMS);
        }
        bool replaced = replace(file, draft, path, render, result, error);
        free(draft);
        return replaced;
    }
    free(draft);
    if (!(file = fopen(path, "we"))) {
        return cannot_write(path, STATUS_FAILED, error);
    }
    render(file, result);
    bool written = flushed(file);
    return (fclose(file) == 0 && written) || cannot_write(path, STATUS_FAILED, error);
}
