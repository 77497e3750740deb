#include "tools/cli/elf_file.h"

#include "common/marker_note.h"

#include <fcntl.h>
#include <gelf.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void read_markers(const char *segment, size_t size, struct region_names *names) {
    struct marker_note note;
    for (size_t offset = 0; marker_note_next(segment, size, &offset, &note);) {
        region_names_add(names, note.name, 1U << note.kind);
    }
}

static bool read_segments(Elf *elf, struct elf_facts *facts, struct region_names *names) {
    size_t size;
    size_t count;
    const char *bytes = elf_rawfile(elf, &size);
    if (!bytes || elf_getphdrnum(elf, &count) != 0 || count == 0) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        GElf_Phdr segment;
        if (!gelf_getphdr(elf, (int)i, &segment) || segment.p_offset > size ||
            segment.p_filesz > size - segment.p_offset) {
            return false;
        }
        const char *start = bytes + segment.p_offset;
        if (segment.p_type == PT_INTERP && segment.p_filesz < sizeof facts->loader) {
            memcpy(facts->loader, start, segment.p_filesz);
        } else if (segment.p_type == PT_NOTE && segment.p_align <= 4) {
            read_markers(start, segment.p_filesz, names);
        }
    }
    return true;
}

static void note_symbol(const char *name, bool imported, struct elf_facts *facts) {
    static const char *const starters[] = {
        "execl",   "execle",  "execlp",      "execv",        "execve", "execvp", "execveat",
        "execvpe", "fexecve", "posix_spawn", "posix_spawnp", "system", "popen"};
    static const char *const sanitizers[][2] = {{"__asan_init", "AddressSanitizer"},
                                                {"__tsan_init", "ThreadSanitizer"},
                                                {"__msan_init", "MemorySanitizer"}};
    for (size_t i = 0; imported && i < COUNT_OF(starters); i++) {
        facts->starts_programs |= strcmp(name, starters[i]) == 0;
    }
    facts->loads_code |=
        facts->starts_programs ||
        (imported && (strcmp(name, "dlopen") == 0 || strcmp(name, "dlmopen") == 0));
    for (size_t i = 0; i < COUNT_OF(sanitizers); i++) {
        if (strcmp(name, sanitizers[i][0]) == 0) {
            facts->sanitizer = sanitizers[i][1];
        }
    }
}

static void read_symbols(Elf *elf, Elf_Scn *section, const GElf_Shdr *header,
                         struct elf_facts *facts) {
    Elf_Data *data = elf_getdata(section, NULL);
    GElf_Sym symbol;
    for (int i = 0; data && gelf_getsym(data, i, &symbol); i++) {
        const char *name = elf_strptr(elf, header->sh_link, symbol.st_name);
        bool imported = symbol.st_shndx == SHN_UNDEF;
        /* A weak reference only asks whether a sanitizer is there. */
        bool probe = imported && GELF_ST_BIND(symbol.st_info) == STB_WEAK;
        if (name && !(probe && name[0] == '_')) {
            note_symbol(name, imported, facts);
        }
    }
}

static void read_sections(Elf *elf, struct elf_facts *facts) {
    size_t strings = 0;
    bool has_symbols = false;
    elf_getshdrstrndx(elf, &strings);
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section)) != NULL;) {
        GElf_Shdr header;
        if (!gelf_getshdr(section, &header)) {
            continue;
        }
        const char *name = elf_strptr(elf, strings, header.sh_name);
        facts->is_go |=
            name && (strcmp(name, ".go.buildinfo") == 0 || strcmp(name, ".note.go.buildid") == 0);
        /* A sanitizer linked in statically shows only in the full table. */
        if (header.sh_type == SHT_DYNSYM || header.sh_type == SHT_SYMTAB) {
            read_symbols(elf, section, &header, facts);
            has_symbols = true;
        }
    }
    facts->loads_code |= !has_symbols;
}

bool elf_file_inspect(const char *path, struct elf_facts *facts, struct region_names *names) {
    *facts = (struct elf_facts){0};
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return false;
    }
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(file, ELF_C_READ_MMAP, NULL);
    GElf_Ehdr header;
    bool readable = elf && gelf_getehdr(elf, &header);
    if (readable) {
        facts->is_32_bit = header.e_ident[EI_CLASS] == ELFCLASS32;
        facts->is_foreign = header.e_machine != EM_X86_64;
        readable = facts->is_32_bit || facts->is_foreign || read_segments(elf, facts, names);
        read_sections(elf, facts);
    }
    elf_end(elf);
    close(file);
    return readable;
}
