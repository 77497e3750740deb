#include "simulator/sampling/mappings.h"

#include "simulator/memory.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char *mappings_read(pid_t thread) {
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/maps", thread);
    FILE *file = fopen(path, "re");
    char *text = NULL;
    if (file) {
        if (getdelim(&text, &(size_t){0}, '\0', file) <= 0) {
            free(text);
            text = NULL;
        }
        fclose(file);
    }
    return text;
}

bool mappings_next(const char **text, struct mapping *mapping) {
    while (**text) {
        char line[PATH_MAX + 128];
        char mode[5] = "";
        unsigned major;
        unsigned minor;
        int path_at = 0;
        size_t length = strcspn(*text, "\n");
        snprintf(line, sizeof line, "%.*s", (int)length, *text);
        *text += length + ((*text)[length] != '\0');
        if (sscanf(line, "%" SCNx64 "-%" SCNx64 " %4s %" SCNx64 " %x:%x %" SCNu64 " %n",
                   &mapping->from, &mapping->to, mode, &mapping->offset, &major, &minor,
                   &mapping->inode, &path_at) == 7) {
            mapping->device = (uint64_t)major << 32 | minor;
            mapping->rights = (mode[0] == 'r' ? RIGHT_READ : 0) |
                              (mode[1] == 'w' ? RIGHT_WRITE : 0) |
                              (mode[2] == 'x' ? RIGHT_EXECUTE : 0);
            mapping->shared = mode[3] == 's';
            snprintf(mapping->path, sizeof mapping->path, "%.*s", PATH_MAX - 1, line + path_at);
            return true;
        }
    }
    return false;
}
