/* Looks for separate debug information where GDB does, on this machine only. */
#include "tools/analysis/module.h"

#include "common/text.h"

#include <elfutils/libdwelf.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

#define DEBUG_ROOT "/usr/lib/debug"

enum { MAX_BUILD_ID = 64 };

struct identity {
    const void *build_id;
    ssize_t build_id_size;
    GElf_Word checksum;
};

static uint32_t crc32_of(const uint8_t *bytes, size_t size) {
    uint32_t table[256];
    for (uint32_t i = 0; i < COUNT_OF(table); i++) {
        table[i] = i;
        for (int bit = 0; bit < 8; bit++) {
            table[i] = table[i] >> 1 ^ (table[i] & 1 ? 0xedb88320U : 0);
        }
    }
    uint32_t sum = UINT32_MAX;
    for (size_t i = 0; i < size; i++) {
        sum = sum >> 8 ^ table[(sum ^ bytes[i]) & 0xff];
    }
    return ~sum;
}

/* One left over from an earlier build would give wrong names, which is worse than none. */
static bool belongs(const struct module_file *file, const struct identity *identity) {
    if (identity->build_id_size <= 0) {
        return crc32_of(file->bytes, file->size) == identity->checksum;
    }
    const void *build_id;
    return dwelf_elf_gnu_build_id(file->elf, &build_id) == identity->build_id_size &&
           memcmp(build_id, identity->build_id, (size_t)identity->build_id_size) == 0;
}

/* Frees `path`. */
static void try_path(struct module *module, const struct identity *identity, char *path) {
    struct module_file *file = &module->debug_file;
    if (!file->elf && strcmp(path, module->path) != 0 &&
        module_file_open(file, open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)) &&
        !belongs(file, identity)) {
        module_file_close(file);
    }
    free(path);
}

const struct module_file *module_debug_file(struct module *module) {
    if (module->debug_file_sought || !module->file.elf) {
        return &module->debug_file;
    }
    module->debug_file_sought = true;
    struct identity identity = {0};
    identity.build_id_size = dwelf_elf_gnu_build_id(module->file.elf, &identity.build_id);
    if (identity.build_id_size > 1 && identity.build_id_size <= MAX_BUILD_ID) {
        char hex[2 * MAX_BUILD_ID + 1] = "";
        for (ssize_t i = 0; i < identity.build_id_size; i++) {
            text_append(hex, sizeof hex, "%02x", ((const uint8_t *)identity.build_id)[i]);
        }
        try_path(module, &identity,
                 text_format(DEBUG_ROOT "/.build-id/%.2s/%s.debug", hex, hex + 2));
    }
    const char *link = dwelf_elf_gnu_debuglink(module->file.elf, &identity.checksum);
    if (link) {
        const char *path = module->path;
        int folder = (int)(module->name - path);
        try_path(module, &identity, text_format("%.*s%s", folder, path, link));
        try_path(module, &identity, text_format("%.*s.debug/%s", folder, path, link));
        try_path(module, &identity, text_format(DEBUG_ROOT "%.*s%s", folder, path, link));
    }
    return &module->debug_file;
}
