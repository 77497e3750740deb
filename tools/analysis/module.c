#include "tools/analysis/module.h"

#include "tools/analysis/module_dwarf.h"
#include "tools/analysis/module_frames.h"
#include "tools/analysis/module_index.h"
#include "tools/analysis/module_plt.h"
#include "tools/analysis/module_routines.h"
#include "tools/analysis/module_symbols.h"

#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

static enum module_rank rank_of(const char *name) {
    static const struct {
        const char *prefix;
        enum module_rank rank;
    } known[] = {
        {"libc.so", MODULE_SYSTEM},       {"libc-2.", MODULE_SYSTEM},
        {"libm.so", MODULE_SYSTEM},       {"libm-2.", MODULE_SYSTEM},
        {"libmvec.so", MODULE_SYSTEM},    {"libpthread.so", MODULE_SYSTEM},
        {"libpthread-2.", MODULE_SYSTEM}, {"libdl.so", MODULE_SYSTEM},
        {"libdl-2.", MODULE_SYSTEM},      {"librt.so", MODULE_SYSTEM},
        {"librt-2.", MODULE_SYSTEM},      {"libstdc++.so", MODULE_SYSTEM},
        {"libgcc_s.so", MODULE_SYSTEM},   {"libc++.so", MODULE_SYSTEM},
        {"libc++abi.so", MODULE_SYSTEM},  {"libstd-", MODULE_SYSTEM},
        {"ld-linux", MODULE_LOADER},      {"ld-2.", MODULE_LOADER},
        {"[vdso]", MODULE_LOADER},        {"libwarpsight.so", MODULE_RUNTIME},
    };
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (strncmp(name, known[i].prefix, strlen(known[i].prefix)) == 0) {
            return known[i].rank;
        }
    }
    return MODULE_LIBRARY;
}

static bool accept_elf(struct module_file *file, Elf *elf, int descriptor) {
    GElf_Ehdr header;
    *file = (struct module_file){.descriptor = descriptor, .elf = elf};
    if (elf && gelf_getehdr(elf, &header) && header.e_ident[EI_CLASS] == ELFCLASS64 &&
        header.e_ident[EI_DATA] == ELFDATA2LSB && header.e_machine == EM_X86_64) {
        file->bytes = (const uint8_t *)elf_rawfile(elf, &file->size);
    }
    if (!file->bytes) {
        elf_end(elf);
        if (descriptor >= 0) {
            close(descriptor);
        }
        *file = (struct module_file){0};
    }
    return file->elf != NULL;
}

bool module_file_open(struct module_file *file, int descriptor) {
    elf_version(EV_CURRENT);
    Elf *elf = descriptor < 0 ? NULL : elf_begin(descriptor, ELF_C_READ_MMAP, NULL);
    return accept_elf(file, elf, descriptor);
}

void module_file_close(struct module_file *file) {
    if (file->elf) {
        elf_end(file->elf);
        if (file->descriptor >= 0) {
            close(file->descriptor);
        }
    }
    *file = (struct module_file){0};
}

Elf_Scn *module_file_section(const struct module_file *file, const char *name, GElf_Shdr *header) {
    size_t strings;
    if (!file->elf || elf_getshdrstrndx(file->elf, &strings) != 0) {
        return NULL;
    }
    for (Elf_Scn *section = NULL; (section = elf_nextscn(file->elf, section)) != NULL;) {
        if (gelf_getshdr(section, header) && header->sh_type != SHT_NOBITS) {
            const char *found = elf_strptr(file->elf, strings, header->sh_name);
            if (found && strcmp(found, name) == 0) {
                return section;
            }
        }
    }
    return NULL;
}

static void widen(struct span *span, uint64_t from, uint64_t size) {
    span->from = span->to == 0 || from < span->from ? from : span->from;
    span->to = from + size > span->to ? from + size : span->to;
}

/* Debug information puts discarded functions near address 0, and some linkers start the executable
 * segment there, so sections are the better guide to where code is. */
static void find_code(struct module *module) {
    for (Elf_Scn *section = NULL; (section = elf_nextscn(module->file.elf, section)) != NULL;) {
        GElf_Shdr header;
        if (gelf_getshdr(section, &header) && (header.sh_flags & SHF_EXECINSTR)) {
            widen(&module->code, header.sh_addr, header.sh_size);
        }
    }
    if (module->code.to == 0) {
        module->code = module->extent;
    }
}

static void read_segments(struct module *module) {
    const struct module_file *file = &module->file;
    GElf_Ehdr header;
    GElf_Phdr segment;
    module->start_address = gelf_getehdr(file->elf, &header) ? header.e_entry : 0;
    for (int i = 0; gelf_getphdr(file->elf, i, &segment); i++) {
        size_t room = segment.p_offset < file->size ? file->size - segment.p_offset : 0;
        segment.p_filesz = segment.p_filesz < room ? segment.p_filesz : room;
        *SPACE_APPEND(module->segments, module->segment_count) = segment;
        if (segment.p_type == PT_LOAD) {
            widen(&module->extent, segment.p_vaddr, segment.p_memsz);
        }
    }
    find_code(module);
}

static struct module *create(const char *path) {
    struct module *module = must_allocate(1, sizeof *module);
    module->path = must_have(strdup(path));
    const char *slash = strrchr(module->path, '/');
    module->name = slash ? slash + 1 : module->path;
    module->rank = rank_of(module->name);
    return module;
}

struct module *module_open(const char *path, int descriptor, bool executable) {
    struct module *module = create(path);
    if (executable && module->rank != MODULE_LOADER) {
        module->rank = MODULE_EXECUTABLE;
    }
    if (module_file_open(&module->file, descriptor)) {
        read_segments(module);
    }
    return module;
}

struct module *module_open_vdso(void) {
    struct module *module = create("[vdso]");
    const Elf64_Ehdr *header = (const Elf64_Ehdr *)getauxval(AT_SYSINFO_EHDR);
    if (header) {
        size_t size = header->e_shoff + (size_t)header->e_shnum * header->e_shentsize;
        module->own_image = memcpy(must_allocate(size, 1), header, size);
        elf_version(EV_CURRENT);
        if (accept_elf(&module->file, elf_memory(module->own_image, size), -1)) {
            read_segments(module);
        }
    }
    return module;
}

void module_close_descriptor(struct module *module) {
    struct module_file *file = &module->file;
    if (file->elf && file->descriptor >= 0 && elf_cntl(file->elf, ELF_C_FDDONE) == 0) {
        close(file->descriptor);
        file->descriptor = -1;
    }
}

void module_free(struct module *module) {
    module_index_free(module->index);
    module_routines_free(module->routines);
    module_dwarf_free(module->dwarf);
    module_plt_free(module->plt);
    module_symbols_free(module->symbols);
    module_frames_free(module->frames);
    space_map_clear(&module->places, NULL);
    space_map_clear(&module->strings, NULL);
    module_file_close(&module->debug_file);
    module_file_close(&module->file);
    free(module->own_image);
    free(module->segments);
    free(module->path);
    free(module);
}

const GElf_Phdr *module_segment_at(const struct module *module, uint64_t address) {
    for (size_t i = 0; i < module->segment_count; i++) {
        const GElf_Phdr *segment = &module->segments[i];
        if (segment->p_type == PT_LOAD && address - segment->p_vaddr < segment->p_memsz) {
            return segment;
        }
    }
    return NULL;
}

const uint8_t *module_bytes(const struct module *module, uint64_t address, size_t *size) {
    const GElf_Phdr *segment = module_segment_at(module, address);
    uint64_t offset = segment ? address - segment->p_vaddr : 0;
    *size = segment && offset < segment->p_filesz ? segment->p_filesz - offset : 0;
    return *size ? module->file.bytes + segment->p_offset + offset : NULL;
}

const char *module_keep(struct module *module, const char *text, size_t length) {
    return space_map_put(&module->strings, text, length)->key;
}

const char *module_adopt(struct module *module, char *allocated) {
    const char *kept = module_keep(module, allocated, strlen(allocated));
    free(allocated);
    return kept;
}
