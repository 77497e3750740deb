#include "tools/analysis/module_plt.h"

#include "tools/analysis/module_symbols.h"

#include <stdlib.h>
#include <string.h>

static const char *imported_name(struct module *module, size_t table, const GElf_Rela *relocation) {
    uint64_t type = GELF_R_TYPE(relocation->r_info);
    if (type == R_X86_64_IRELATIVE) {
        const struct module_symbol *resolver =
            module_symbol_at(&module_symbols(module)->resolvers, (uint64_t)relocation->r_addend);
        return resolver ? resolver->name : NULL;
    }
    if (type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT) {
        return NULL;
    }
    Elf_Scn *section = elf_getscn(module->file.elf, table);
    GElf_Shdr header;
    GElf_Sym symbol;
    if (!gelf_getshdr(section, &header) ||
        !gelf_getsym(elf_getdata(section, NULL), (int)GELF_R_SYM(relocation->r_info), &symbol)) {
        return NULL;
    }
    return elf_strptr(module->file.elf, header.sh_link, symbol.st_name);
}

static void read_slots(struct module *module, const char *section_name) {
    struct module_plt *plt = module->plt;
    GElf_Shdr header = {0};
    Elf_Data *data = elf_getdata(module_file_section(&module->file, section_name, &header), NULL);
    GElf_Rela relocation;
    for (int i = 0; data && gelf_getrela(data, i, &relocation); i++) {
        const char *name = imported_name(module, header.sh_link, &relocation);
        if (name) {
            *SPACE_APPEND(plt->slots, plt->slot_count) = (struct module_import){
                {relocation.r_offset, relocation.r_offset + sizeof(uint64_t)}, name};
        }
    }
}

/* Linkers put different things before it, but every stub has a `jmp *slot(%rip)`. */
static const char *stub_target(struct module_plt *plt, const uint8_t *code, struct span stub) {
    enum { JUMP_SIZE = 6 };
    for (uint64_t at = 0; stub.from + at + JUMP_SIZE <= stub.to; at++) {
        if (code[at] == 0xff && code[at + 1] == 0x25) {
            int32_t distance;
            memcpy(&distance, code + at + 2, sizeof distance);
            const struct module_import *slot =
                space_spans_find(plt->slots, plt->slot_count, sizeof *slot,
                                 stub.from + at + JUMP_SIZE + (uint64_t)(int64_t)distance);
            return slot ? slot->symbol : "";
        }
    }
    return "";
}

static void read_stubs(struct module *module, const char *section_name) {
    struct module_plt *plt = module->plt;
    GElf_Shdr header;
    if (!module_file_section(&module->file, section_name, &header)) {
        return;
    }
    size_t size;
    const uint8_t *code = module_bytes(module, header.sh_addr, &size);
    size_t step = header.sh_entsize == 8 ? 8 : 16;
    for (size_t at = 0; at + step <= size && at + step <= header.sh_size; at += step) {
        struct span stub = {header.sh_addr + at, header.sh_addr + at + step};
        const char *symbol = stub_target(plt, code + at, stub);
        *SPACE_APPEND(plt->stubs, plt->stub_count) = (struct module_import){stub, symbol};
    }
}

const struct module_plt *module_plt(struct module *module) {
    static const char *const sections[] = {".plt", ".plt.got", ".plt.sec", ".iplt"};
    if (!module->plt) {
        struct module_plt *plt = module->plt = must_allocate(1, sizeof *plt);
        read_slots(module, ".rela.plt");
        read_slots(module, ".rela.dyn");
        space_spans_sort(plt->slots, plt->slot_count, sizeof *plt->slots);
        for (size_t i = 0; i < COUNT_OF(sections); i++) {
            read_stubs(module, sections[i]);
        }
        space_spans_sort(plt->stubs, plt->stub_count, sizeof *plt->stubs);
    }
    return module->plt;
}

const struct module_import *module_stub_at(struct module *module, uint64_t address) {
    const struct module_plt *plt = module_plt(module);
    return space_spans_find(plt->stubs, plt->stub_count, sizeof *plt->stubs, address);
}

void module_plt_free(struct module_plt *plt) {
    if (plt) {
        free(plt->slots);
        free(plt->stubs);
        free(plt);
    }
}
