#include "tools/analysis/space_maps.h"

#include "common/map.h"
#include "common/text.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    PAGE_BYTES = 4096,
    LEAST_INTERVAL_NS = 50 * 1000 * 1000,
    INTERVAL_PER_COST = 500, /* refreshing takes at most this share of the time, inverted */
    FRUITLESS_BURST = 8,
    MOST_DESCRIPTORS = 256,
};

/* One executable line of /proc/PID/maps. */
struct line {
    struct span span;
    uint64_t offset;
    uint64_t device;
    uint64_t inode;
    char *path;
    bool deleted;
    const char *folder; /* of copies, for a process that is gone */
    bool executable;    /* with that */
};

struct listing {
    struct line *lines;
    size_t count;
};

static uint64_t now_ns(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static bool cut_deleted(char *path) {
    static const char mark[] = " (deleted)";
    size_t length = strlen(path);
    bool deleted = length >= sizeof mark && strcmp(path + length - strlen(mark), mark) == 0;
    path[deleted ? length - strlen(mark) : length] = '\0';
    return deleted;
}

static void parse_line(char *text, struct listing *listing) {
    struct line line = {0};
    char mode[5];
    unsigned major;
    unsigned minor;
    int path_at = 0;
    const char *space = strchr(text, ' ');
    if (!space || strnlen(space, 4) < 4 || space[3] != 'x' ||
        sscanf(text, "%" SCNx64 "-%" SCNx64 " %4s %" SCNx64 " %x:%x %" SCNu64 " %n",
               &line.span.from, &line.span.to, mode, &line.offset, &major, &minor, &line.inode,
               &path_at) < 7) {
        return;
    }
    line.device = (uint64_t)major << 32 | minor;
    line.path = must_have(strndup(text + path_at, strcspn(text + path_at, "\n")));
    for (char *escape = line.path; (escape = strstr(escape, "\\012")) != NULL;) {
        *escape = '\n';
        memmove(escape + 1, escape + 4, strlen(escape + 4) + 1);
    }
    line.deleted = cut_deleted(line.path);
    *SPACE_APPEND(listing->lines, listing->count) = line;
}

static bool read_thread(struct space_maps *maps, pid_t thread, struct listing *listing) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d/maps", maps->pid, thread);
    FILE *file = fopen(path, "re");
    if (!file) {
        return false;
    }
    char *text = NULL;
    for (size_t room = 0; getline(&text, &room, file) > 0;) {
        parse_line(text, listing);
    }
    free(text);
    fclose(file);
    maps->thread = listing->count ? thread : maps->thread;
    return listing->count > 0;
}

/* Once the main thread has called pthread_exit, only the others show any mappings. */
static bool read_listing(struct space_maps *maps, struct listing *listing) {
    if (read_thread(maps, maps->thread, listing)) {
        return true;
    }
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task", maps->pid);
    DIR *folder = opendir(path);
    if (!folder) {
        return false;
    }
    for (struct dirent *entry; listing->count == 0 && (entry = readdir(folder)) != NULL;) {
        read_thread(maps, (pid_t)strtol(entry->d_name, NULL, 10), listing);
    }
    closedir(folder);
    return listing->count > 0;
}

/* Whatever now has the path of a deleted file is another build. Only the executable can then be
 * reached without privileges. */
static struct module *open_mapped(const struct space_maps *maps, const struct line *line) {
    enum { FLAGS = O_RDONLY | O_CLOEXEC | O_NONBLOCK };
    if (line->folder) {
        char *copy = space_copy_path(line->folder, line->device, line->inode);
        int descriptor = open(copy, FLAGS);
        free(copy);
        return module_open(line->path, descriptor, line->executable);
    }
    char link[96];
    char target[PATH_MAX + 16] = "";
    snprintf(link, sizeof link, "/proc/%d/exe", maps->thread);
    bool executable = readlink(link, target, sizeof target - 1) > 0;
    executable =
        executable && cut_deleted(target) == line->deleted && strcmp(target, line->path) == 0;
    int descriptor = executable ? open(link, FLAGS) : -1;
    struct stat status;
    if (descriptor < 0 && !line->deleted && stat(line->path, &status) == 0 &&
        S_ISREG(status.st_mode)) {
        descriptor = open(line->path, FLAGS);
    }
    if (descriptor < 0) {
        snprintf(link, sizeof link, "/proc/%d/map_files/%" PRIx64 "-%" PRIx64, maps->thread,
                 line->span.from, line->span.to);
        descriptor = stat(link, &status) == 0 && S_ISREG(status.st_mode) ? open(link, FLAGS) : -1;
    }
    return module_open(line->path, descriptor, executable);
}

static struct module *shelve(struct space_shelf *shelf, struct module *module) {
    if (shelf->count >= MOST_DESCRIPTORS) {
        module_close_descriptor(module);
    }
    return *SPACE_APPEND(shelf->modules, shelf->count) = module;
}

static bool is_file_of(const struct module *module, const struct line *line) {
    return module->inode == line->inode && module->device == line->device;
}

static uint64_t version_of(const struct line *line) {
    struct stat status;
    if (line->deleted || line->folder || stat(line->path, &status) != 0) {
        return 0;
    }
    return map_combine(map_combine((uint64_t)status.st_size, (uint64_t)status.st_mtim.tv_sec),
                       (uint64_t)status.st_mtim.tv_nsec);
}

/* Between two processes, a file may have been overwritten in place. */
static struct module *shared_module_of(struct space_maps *maps, const struct line *line,
                                       bool vdso) {
    uint64_t version = vdso ? 0 : version_of(line);
    for (size_t i = maps->shelf->count; i-- > 0;) {
        struct module *module = maps->shelf->modules[i];
        if (is_file_of(module, line) && (!version || module->version == version)) {
            return module;
        }
    }
    struct module *module = vdso ? module_open_vdso() : open_mapped(maps, line);
    module->device = line->device;
    module->inode = line->inode;
    module->version = version;
    return shelve(maps->shelf, module);
}

static struct module *module_of(struct space_maps *maps, const struct line *line) {
    bool vdso = strcmp(line->path, "[vdso]") == 0;
    if (!vdso && (line->path[0] != '/' || line->inode == 0)) {
        return NULL;
    }
    for (size_t i = 0; i < maps->module_count; i++) {
        if (is_file_of(maps->modules[i].module, line)) {
            return maps->modules[i].module;
        }
    }
    struct module *module = shared_module_of(maps, line, vdso);
    return SPACE_APPEND(maps->modules, maps->module_count)->module = module;
}

/* With lld, neighbouring segments share pages of the file, so only the flags tell them apart. */
static struct space_mapping mapping_of(struct space_maps *maps, const struct line *line) {
    struct space_mapping mapping = {line->span, module_of(maps, line),
                                    line->span.from - line->offset, false};
    struct module *module = mapping.module;
    if (module && !module->file.elf &&
        (strncmp(line->path, "/memfd:", 7) == 0 || strncmp(line->path, "/dev/", 5) == 0)) {
        return (struct space_mapping){.span = line->span};
    }
    for (size_t i = 0; module && i < module->segment_count; i++) {
        const GElf_Phdr *segment = &module->segments[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) &&
            line->offset >= segment->p_offset - segment->p_offset % PAGE_BYTES &&
            line->offset < segment->p_offset + segment->p_filesz) {
            mapping.bias += segment->p_offset - segment->p_vaddr;
            mapping.span =
                (struct span){mapping.bias + module->extent.from, mapping.bias + module->extent.to};
            break;
        }
    }
    return mapping;
}

static bool overlaps_any(const struct space_mapping *mappings, size_t count, struct span span) {
    for (size_t i = 0; i < count; i++) {
        if (mappings[i].span.from < span.to && span.from < mappings[i].span.to) {
            return true;
        }
    }
    return false;
}

/* Returns whether any module came, went or moved. */
static bool mark_loaded(struct space_maps *maps, const struct space_mapping *mappings,
                        size_t count) {
    bool changed = false;
    for (size_t i = 0; i < maps->module_count; i++) {
        struct space_module *module = &maps->modules[i];
        size_t at = 0;
        while (at < count && (!mappings[at].module || mappings[at].module != module->module)) {
            at++;
        }
        changed |=
            module->loaded != (at < count) || (at < count && module->bias != mappings[at].bias);
        module->loaded = at < count;
        module->bias = at < count ? mappings[at].bias : module->bias;
    }
    return changed;
}

static bool apply(struct space_maps *maps, const struct listing *listing) {
    struct space_mapping *mappings = NULL;
    size_t count = 0;
    for (size_t i = 0; i < listing->count; i++) {
        /* Patching splits a segment into several lines. */
        if (count == 0 ||
            !space_span_holds(mappings[count - 1].span, listing->lines[i].span.from)) {
            struct space_mapping mapping = mapping_of(maps, &listing->lines[i]);
            *SPACE_APPEND(mappings, count) = mapping;
        }
    }
    bool changed = mark_loaded(maps, mappings, count);
    for (size_t i = 0, current = count; i < maps->mapping_count; i++) {
        const struct space_mapping *old = &maps->mappings[i];
        if (old->module && !overlaps_any(mappings, current, old->span)) {
            *SPACE_APPEND(mappings, count) =
                (struct space_mapping){old->span, old->module, old->bias, true};
        }
    }
    space_spans_sort(mappings, count, sizeof *mappings);
    free(maps->mappings);
    maps->mappings = mappings;
    maps->mapping_count = count;
    return changed;
}

bool space_maps_refresh(struct space_maps *maps) {
    struct listing listing = {0};
    uint64_t started_ns = now_ns();
    bool alive = maps->pid > 0 && read_listing(maps, &listing);
    maps->refreshed_ns = now_ns();
    uint64_t interval_ns = (maps->refreshed_ns - started_ns) * INTERVAL_PER_COST;
    /* The cost rises with the number of threads; a sudden rise is only us losing the core. */
    interval_ns = interval_ns < 2 * maps->interval_ns ? interval_ns : 2 * maps->interval_ns;
    maps->interval_ns = interval_ns > LEAST_INTERVAL_NS ? interval_ns : LEAST_INTERVAL_NS;
    bool changed = alive && apply(maps, &listing);
    maps->generation += changed;
    for (size_t i = 0; i < listing.count; i++) {
        free(listing.lines[i].path);
    }
    free(listing.lines);
    return changed;
}

static const struct space_mapping *mapping_at(const struct space_maps *maps, uint64_t address) {
    return space_spans_find(maps->mappings, maps->mapping_count, sizeof *maps->mappings, address);
}

void space_maps_notice(struct space_maps *maps, uint64_t address) {
    if (!maps->pid) {
        return;
    }
    const struct space_mapping *mapping = mapping_at(maps, address);
    uint64_t now = now_ns();
    bool unexplained = !mapping || mapping->unloaded;
    /* A known address may belong to a new library in the place of an old one. */
    if (now - maps->refreshed_ns >= maps->interval_ns) {
        space_maps_refresh(maps);
    } else if (unexplained && maps->debt_until_ns < now + FRUITLESS_BURST * maps->interval_ns &&
               !space_maps_refresh(maps)) {
        maps->debt_until_ns =
            (maps->debt_until_ns > now ? maps->debt_until_ns : now) + maps->interval_ns;
    }
}

const struct space_mapping *space_maps_find(const struct space_maps *maps, uint64_t address) {
    const struct space_mapping *mapping = mapping_at(maps, address);
    return mapping && mapping->module ? mapping : NULL;
}

/* A process shows its modules with links resolved, and names must be spelt the same in both. */
void space_maps_add_file(struct space_maps *maps, const char *path, bool executable) {
    char real[PATH_MAX];
    path = realpath(path, real) ? real : path;
    for (size_t i = 0; i < maps->module_count; i++) {
        if (strcmp(maps->modules[i].module->path, path) == 0) {
            return;
        }
    }
    struct module *module =
        module_open(path, open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK), executable);
    *SPACE_APPEND(maps->modules, maps->module_count) =
        (struct space_module){shelve(maps->shelf, module), 0, true};
    if (executable) {
        *SPACE_APPEND(maps->mappings, maps->mapping_count) =
            (struct space_mapping){module->extent, module, 0, false};
    }
}

char *space_copy_path(const char *folder, uint64_t device, uint64_t inode) {
    return text_format("%s/%" PRIx64 "-%" PRIx64 ".elf", folder, device, inode);
}

void space_maps_add_copies(struct space_maps *maps, const char *text, const char *executable,
                           const char *folder) {
    struct listing listing = {0};
    char *copy = must_have(strdup(text));
    for (char *rest = copy, *line; (line = strsep(&rest, "\n")) != NULL;) {
        parse_line(line, &listing);
    }
    for (size_t i = 0; i < listing.count; i++) {
        listing.lines[i].folder = folder;
        listing.lines[i].executable = strcmp(listing.lines[i].path, executable) == 0;
    }
    maps->generation += apply(maps, &listing);
    for (size_t i = 0; i < listing.count; i++) {
        free(listing.lines[i].path);
    }
    free(listing.lines);
    free(copy);
}

void space_maps_inherit(struct space_maps *maps, const struct space_maps *parent) {
    for (size_t i = 0; i < parent->module_count; i++) {
        *SPACE_APPEND(maps->modules, maps->module_count) = parent->modules[i];
    }
    for (size_t i = 0; i < parent->mapping_count; i++) {
        *SPACE_APPEND(maps->mappings, maps->mapping_count) = parent->mappings[i];
    }
    maps->generation = parent->generation;
    maps->refreshed_ns = parent->refreshed_ns;
    maps->interval_ns = parent->interval_ns;
}

void space_maps_free(struct space_maps *maps) {
    free(maps->modules);
    free(maps->mappings);
}

void space_shelf_free(struct space_shelf *shelf) {
    for (size_t i = 0; i < shelf->count; i++) {
        module_free(shelf->modules[i]);
    }
    free(shelf->modules);
}
