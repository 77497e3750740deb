#include "tools/cli/output.h"

#include "common/text.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

bool output_fail(const char *path, int status, struct error *error) {
    return FAIL(error, status, "cannot write %s: %s", path, strerror(errno));
}

bool output_can_create(const char *path) {
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0) {
        return errno == EEXIST;
    }
    close(file);
    unlink(path);
    return true;
}

bool output_check(const char *path, struct error *error) {
    if (strcmp(path, "-") == 0) {
        return true;
    }
    struct stat status;
    bool exists = stat(path, &status) == 0;
    if (exists && S_ISDIR(status.st_mode)) {
        return FAIL(error, STATUS_USAGE, "cannot write %s: it is a directory; name a file", path);
    }
    return (exists ? access(path, W_OK) == 0 : output_can_create(path)) ||
           output_fail(path, STATUS_USAGE, error);
}

FILE *output_open(struct output *output, const char *path) {
    *output = (struct output){.path = path};
    output->stream =
        strcmp(path, "-") == 0 ? stdout : must_have(open_memstream(&output->bytes, &output->size));
    return output->stream;
}

static bool flushed(FILE *stream) { return fflush(stream) == 0 && !ferror(stream); }

/* Opens the file with these flags too, and writes what the output has gathered. */
static bool write_out(struct output *output, const char *path, int flags) {
    bool whole = !ferror(output->stream);
    must_have(fclose(output->stream) == 0 && whole ? output->bytes : NULL);
    int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0600);
    FILE *file = descriptor < 0 ? NULL : must_have(fdopen(descriptor, "w"));
    bool written = file && fwrite(output->bytes, 1, output->size, file) == output->size &&
                   flushed(file) && (flags != O_EXCL || fsync(descriptor) == 0);
    written = (!file || fclose(file) == 0) && written;
    free(output->bytes);
    return written;
}

/* No signal that can wait leaves the draft behind. */
bool output_close_by(struct output *output, const char *draft) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    unlink(draft);
    bool saved = write_out(output, draft, O_EXCL) && rename(draft, output->path) == 0;
    int cause = errno;
    if (!saved) {
        unlink(draft);
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    errno = cause;
    return saved;
}

bool output_close(struct output *output, struct error *error) {
    const char *path = output->path;
    if (output->stream == stdout) {
        return flushed(stdout) || output_fail("standard output", STATUS_FAILED, error);
    }
    /* A link, a device or a pipe is written through, as is a file in a read-only directory. */
    struct stat status;
    bool exists = lstat(path, &status) == 0;
    char *draft = text_format("%s.%d.part", path, getpid());
    bool replaces = (!exists || S_ISREG(status.st_mode)) && output_can_create(draft);
    bool written = (replaces ? output_close_by(output, draft) : write_out(output, path, O_TRUNC)) ||
                   output_fail(path, STATUS_FAILED, error);
    if (written && replaces && exists) {
        chmod(path, status.st_mode & ACCESSPERMS);
    }
    free(draft);
    return written;
}
