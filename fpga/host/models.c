#include "fpga/host/models.h"

#include "common/cache_folder.h"
#include "common/child.h"
#include "common/map.h"
#include "common/text.h"
#include "fpga/host/verilator.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

/* fpga/CMakeLists.txt builds these. The quicker comes first. */
static const char *const SHIPPED[] = {"atom", "wide"};

struct recipe {
    char *host; /* the directory of the script and the glue */
    char *rtl;
    struct shape shape;
    bool traced;
};

static bool add(struct models *models, const char *library, struct error *error) {
    struct transport *transport = verilator_open(library, error);
    struct opened *opened = transport ? APPEND(models->items, models->count) : NULL;
    if (opened) {
        opened->transport = transport;
    }
    return opened && shape_read(transport, &opened->shape, error);
}

static struct transport *find_open(const struct models *models, const struct machine *machine) {
    for (size_t index = 0; index < models->count; index++) {
        if (shape_fits(&models->items[index].shape, machine)) {
            return models->items[index].transport;
        }
    }
    return NULL;
}

/* Adds each file's name and bytes, in a way that does not depend on their order. */
static bool digest_folder(const char *folder, uint64_t *digest, struct error *error) {
    DIR *listing = opendir(folder);
    if (!listing) {
        return FAIL(error, STATUS_FAILED, "cannot read the RTL's sources in %s: %s", folder,
                    strerror(errno));
    }
    for (const struct dirent *item; (item = readdir(listing));) {
        char *path = text_format("%s/%s", folder, item->d_name);
        FILE *file = fopen(path, "re");
        uint64_t own = map_text_key(item->d_name);
        for (int byte; file && (byte = getc_unlocked(file)) != EOF;) {
            own = map_combine(own, (uint64_t)byte);
        }
        *digest += own;
        if (file) {
            fclose(file);
        }
        free(path);
    }
    closedir(listing);
    return true;
}

/* Returns the script's status as waitpid gives it, or -1. */
static int run_script(const struct recipe *recipe, const char *library) {
    char *words[SHAPE_PARAMETERS + 6] = {
        text_format("/bin/bash"), text_format("%s/build-model.sh", recipe->host),
        text_format("%s", library), text_format("%s", recipe->rtl)};
    size_t count = 4;
    for (size_t index = 0; index < SHAPE_PARAMETERS; index++) {
        words[count++] = text_format("-G%s=%u", shape_names[index], recipe->shape.values[index]);
    }
    words[count] = recipe->traced ? text_format("--trace") : NULL;
    struct child child = {
        .words = (const char *const *)words, .output = STDERR_FILENO, .errors = STDERR_FILENO};
    int status;
    if (child_run(&child, &status) != 0) {
        status = -1;
    }
    for (size_t index = 0; index <= count; index++) {
        free(words[index]);
    }
    return status;
}

static bool build(const struct recipe *recipe, const char *library, struct error *error) {
    char *shown = text_printable(library);
    fprintf(stderr, "warpsight: building an RTL model for this machine, once, as %s\n", shown);
    free(shown);
    int status = run_script(recipe, library);
    if (status > 0 && WIFEXITED(status) && WEXITSTATUS(status) == STATUS_NOT_FOUND) {
        return FAIL(
            error, STATUS_FAILED,
            "no RTL model that is installed serves here, and building one needs Verilator 5 "
            "and a C++ compiler; on Debian, apt-get install verilator g++");
    }
    return status == 0 ||
           FAIL(error, STATUS_FAILED, "could not build an RTL model from %s", recipe->rtl);
}

static bool add_built(struct models *models, const struct machine *machine, struct error *error) {
    struct recipe recipe = {text_format("%s/share/warpsight/fpga/host", models->prefix),
                            models->sources
                                ? text_format("%s", models->sources)
                                : text_format("%s/share/warpsight/fpga/rtl", models->prefix),
                            shape_for(machine), models->traced};
    uint64_t digest = recipe.traced;
    for (size_t index = 0; index < SHAPE_PARAMETERS; index++) {
        digest = map_combine(digest, recipe.shape.values[index]);
    }
    char *folder =
        digest_folder(recipe.host, &digest, error) && digest_folder(recipe.rtl, &digest, error)
            ? cache_folder(error)
            : NULL;
    char *library = folder ? text_format("%s/rtl-%016" PRIx64 ".so", folder, digest) : NULL;
    bool added =
        library && (access(library, F_OK) == 0 || build(&recipe, library, error)) &&
        (add(models, library, error) || FAIL_AT(error, "delete %s to build it again", library));
    void *owned[] = {library, folder, recipe.host, recipe.rtl};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    return added;
}

struct transport *models_find(struct models *models, const struct machine *machine,
                              struct error *error) {
    bool good = shape_check(machine, error);
    while (good && !find_open(models, machine) && !models->sources && !models->traced &&
           models->shipped < COUNT_OF(SHIPPED)) {
        char *library =
            text_format("%s/lib/warpsight/rtl-%s.so", models->prefix, SHIPPED[models->shipped++]);
        good = access(library, F_OK) != 0 || add(models, library, error);
        free(library);
    }
    good = good &&
           (find_open(models, machine) ||
            (add_built(models, machine, error) &&
             (find_open(models, machine) ||
              FAIL(error, STATUS_FAILED, "the RTL model that was built has other parameters"))));
    return good ? find_open(models, machine) : NULL;
}

void models_free(struct models *models) {
    for (size_t index = 0; index < models->count; index++) {
        models->items[index].transport->close(models->items[index].transport);
    }
    free(models->items);
    models->items = NULL;
    models->count = models->shipped = 0;
}
