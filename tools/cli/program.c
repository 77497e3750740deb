#include "tools/cli/program.h"

#include "common/text.h"
#include "tools/cli/elf_file.h"
#include "tools/cli/sights.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

/* Both are the kernel's limits. */
enum { MAX_INTERPRETERS = 4, SCRIPT_HEAD_SIZE = 256 };

static bool check_executable(const char *path, struct error *error) {
    struct stat status;
    if (stat(path, &status) != 0) {
        return FAIL(error, errno == EACCES ? STATUS_NOT_EXECUTABLE : STATUS_NOT_FOUND,
                    "cannot run %s: %s", path, strerror(errno));
    }
    if (!S_ISREG(status.st_mode)) {
        return FAIL(error, STATUS_NOT_EXECUTABLE, "cannot run %s: it is %s", path,
                    S_ISDIR(status.st_mode) ? "a directory" : "not a regular file");
    }
    return access(path, X_OK) == 0 ||
           FAIL(error, STATUS_NOT_EXECUTABLE, "cannot run %s: it is not executable; try chmod +x",
                path);
}

char *program_find(const char *name, struct error *error) {
    if (strchr(name, '/')) {
        return check_executable(name, error) ? must_have(strdup(name)) : NULL;
    }
    error_set(error, STATUS_NOT_FOUND, "cannot run %s: not found in PATH", name);
    if (access(name, X_OK) == 0) {
        text_append(error->text, sizeof error->text, "; did you mean ./%s?", name);
    }
    const char *search = getenv("PATH");
    for (const char *folder = search ? search : "/bin:/usr/bin"; *name; folder++) {
        int length = (int)strcspn(folder, ":");
        char *path =
            length ? text_format("%.*s/%s", length, folder, name) : text_format("./%s", name);
        struct stat status;
        if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && check_executable(path, error)) {
            return path;
        }
        free(path);
        folder += length;
        if (*folder == '\0') {
            break;
        }
    }
    return NULL;
}

/* Why the loader would ignore LD_PRELOAD, or NULL. */
static const char *privilege_of(const char *path) {
    struct stat status;
    if (stat(path, &status) != 0) {
        return NULL;
    }
    if (status.st_mode & S_ISUID) {
        return "is setuid";
    }
    if ((status.st_mode & S_ISGID) && (status.st_mode & S_IXGRP)) {
        return "is setgid";
    }
    return getxattr(path, "security.capability", NULL, 0) > 0 ? "has file capabilities" : NULL;
}

static bool check_binary(const char *path, const struct elf_facts *facts, struct error *error) {
    const struct {
        bool applies;
        const char *reason;
    } refusals[] = {
        {facts->is_32_bit, "is a 32-bit program, and the runtime is 64-bit; rebuild it for x86-64"},
        {facts->is_foreign, "is built for another processor; rebuild it for x86-64"},
        {facts->is_go, "is a Go program, whose threads wait and wake without libc, where the "
                       "runtime cannot follow them; use Go's own execution tracer"},
        {facts->loader[0] == '\0', "is statically linked, so the runtime cannot be loaded into it; "
                                   "relink it without -static or -static-pie"},
        {strstr(facts->loader, "ld-musl") != NULL,
         "is linked against musl, and the runtime needs glibc; rebuild it against glibc"},
    };
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        if (refusals[i].applies) {
            return FAIL(error, STATUS_USAGE, "%s %s", path, refusals[i].reason);
        }
    }
    return !facts->sanitizer ||
           FAIL(error, STATUS_USAGE,
                "%s is built with %s, which takes over the same calls as the runtime and distorts "
                "all timing; rebuild it without -fsanitize",
                path, facts->sanitizer);
}

/* Starts the program's loader as ldd does. It alone knows the search rules, and it runs none of the
 * program's code. Returns its output, or NULL. */
static FILE *list_libraries(const char *path, const char *loader, pid_t *pid) {
    int ends[2];
    char *real_path = realpath(path, NULL); /* for $ORIGIN */
    if (!real_path || pipe2(ends, O_CLOEXEC) != 0) {
        free(real_path);
        return NULL;
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    char *argv[] = {(char *)loader, "--list", real_path, NULL};
    int failure = posix_spawn(pid, loader, &actions, NULL, argv, environ);
    posix_spawn_file_actions_destroy(&actions);
    free(real_path);
    close(ends[1]);
    if (failure) {
        close(ends[0]);
        return NULL;
    }
    return must_have(fdopen(ends[0], "r"));
}

/* The executable and its libraries. */
struct files {
    char **paths;
    size_t count;
    bool complete; /* the process can load nothing else */
};

static void add_file(struct files *files, const char *path) {
    files->paths = must_grow(files->paths, files->count, sizeof *files->paths);
    files->paths[files->count++] = must_have(strdup(path));
}

static void add_libraries(struct files *files, const char *loader, struct region_names *names) {
    pid_t pid;
    FILE *list = list_libraries(files->paths[0], loader, &pid);
    if (!list) {
        files->complete = false;
        return;
    }
    char *line = NULL;
    size_t size = 0;
    /* Lines read "NAME => PATH (0xADDRESS)" or "PATH (0xADDRESS)". */
    while (getline(&line, &size, list) > 0) {
        char *arrow = strstr(line, " => ");
        char *address = strrchr(line, '(');
        if (address) {
            *address = '\0';
        }
        const char *library = text_trim(arrow ? arrow + strlen(" => ") : line);
        if (strncmp(library, "linux-vdso", strlen("linux-vdso")) != 0) {
            struct elf_facts facts;
            files->complete &= elf_file_inspect(library, &facts, names) && !facts.loads_code;
            add_file(files, library);
        }
    }
    free(line);
    fclose(list);
    int status;
    files->complete &= waitpid(pid, &status, 0) == pid && status == 0;
}

static bool check_regions(const char *path, const struct warps *warps,
                          const struct region_names *names, struct error *error) {
    for (size_t i = 0; i < warps->count; i++) {
        const struct warp *warp = &warps->items[i];
        if (warp->kind == TARGET_REGION && !region_names_check(names, warp->region, path, error)) {
            return FAIL_AT(error, "%s", warp->origin);
        }
    }
    return true;
}

static bool check_sights(struct sights *sights, const struct files *files, struct error *error) {
    struct space *space = space_of_files((const char *const *)files->paths, files->count);
    sights_search(sights, space, true);
    space_free(space);
    for (const struct sight *sight = sights->items; sight < sights->items + sights->count;
         sight++) {
        if (!sight->found && (sight->hopeless || files->complete)) {
            *error = sight->problem;
            return FAIL_AT(error, "%s", sight->warp->origin);
        }
    }
    return true;
}

static bool check_targets(const char *path, const struct elf_facts *facts,
                          const struct warps *warps, struct region_names *names,
                          struct error *error) {
    if (facts->starts_programs) {
        return true; /* even a target that is of no use here may be meant for another */
    }
    struct files files = {.complete = !facts->loads_code};
    struct sights sights;
    sights_init(&sights, warps, path);
    add_file(&files, path);
    if (sights.count || (files.complete && !check_regions(path, warps, names, error))) {
        add_libraries(&files, facts->loader, names);
    }
    bool usable = (!files.complete || check_regions(path, warps, names, error)) &&
                  (!sights.count || check_sights(&sights, &files, error));
    for (size_t i = 0; i < files.count; i++) {
        free(files.paths[i]);
    }
    free(files.paths);
    sights_free(&sights);
    return usable;
}

static bool check_elf(const char *path, const struct warps *warps, bool takes_static,
                      struct error *error) {
    const char *privilege = privilege_of(path);
    if (privilege) {
        return FAIL(error, STATUS_USAGE,
                    "%s %s, so the loader will not put the runtime into it; run a plain copy", path,
                    privilege);
    }
    if (access(path, R_OK) != 0) {
        return true; /* the first execution will tell */
    }
    struct elf_facts facts;
    struct region_names names = {0};
    bool usable = elf_file_inspect(path, &facts, &names) ||
                  FAIL(error, STATUS_NOT_EXECUTABLE,
                       "cannot run %s: it is neither a whole ELF executable nor a script that "
                       "starts with #!",
                       path);
    usable = usable &&
             ((takes_static && !*facts.loader && !facts.is_32_bit && !facts.is_foreign) ||
              check_binary(path, &facts, error)) &&
             check_targets(path, &facts, warps, &names, error);
    region_names_free(&names);
    return usable;
}

/* Returns the program that a script's first line names, within `head`, or NULL for no script. */
static const char *interpreter_of(const char *path, char head[SCRIPT_HEAD_SIZE]) {
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return NULL;
    }
    ssize_t size = read(file, head, SCRIPT_HEAD_SIZE - 1);
    close(file);
    if (size < 2 || head[0] != '#' || head[1] != '!') {
        return NULL;
    }
    head[size] = '\0';
    head[strcspn(head, "\n")] = '\0';
    char *rest;
    const char *first = strtok_r(head + 2, " \t", &rest);
    const char *second = strtok_r(NULL, " \t", &rest);
    bool through_env =
        second && strcmp(basename(first), "env") == 0 && second[0] != '-' && !strchr(second, '=');
    return through_env ? second : first;
}

bool program_check(const char *path, const struct warps *warps, bool takes_static,
                   struct error *error) {
    char *binary = must_have(strdup(path));
    int depth = 0;
    for (; binary && depth < MAX_INTERPRETERS; depth++) {
        char head[SCRIPT_HEAD_SIZE];
        const char *interpreter = interpreter_of(binary, head);
        if (!interpreter) {
            break;
        }
        free(binary);
        binary = program_find(interpreter, error);
    }
    const struct warps none = {0};
    bool usable = binary && check_elf(binary, depth == 0 ? warps : &none, takes_static, error);
    free(binary);
    return usable || (depth > 0 && FAIL_AT(error, "the interpreter of %s", path));
}
