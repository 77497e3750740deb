#include "tools/analysis/module_frames.h"

#include <dwarf.h>
#include <elfutils/libdw.h>
#include <stdlib.h>
#include <string.h>

enum { FORMAT_BITS = 0x0f, BASE_BITS = 0x70 };

/* As in .eh_frame_hdr: both are relative to a base. */
struct row {
    int32_t code;
    int32_t fde;
};

struct module_frames {
    Elf_Data records;
    uint64_t records_address;
    const uint8_t *rows; /* need not be aligned */
    size_t row_count;
    uint64_t base;
    struct row *own_rows;
};

struct reader {
    const uint8_t *at;
    const uint8_t *end;
    uint64_t address;
};

/* Linkers use only the encodings of fixed size, since they must be able to relocate them. */
static bool read_encoded(struct reader *reader, unsigned encoding, uint64_t *value) {
    static const uint8_t sizes[FORMAT_BITS + 1] = {[DW_EH_PE_absptr] = 8,
                                                   [DW_EH_PE_udata4] = 4,
                                                   [DW_EH_PE_udata8] = 8,
                                                   [DW_EH_PE_sdata4] = 4,
                                                   [DW_EH_PE_sdata8] = 8};
    size_t size = sizes[encoding & FORMAT_BITS];
    if (size == 0 || reader->end - reader->at < (ptrdiff_t)size) {
        return false;
    }
    *value = 0;
    memcpy(value, reader->at, size);
    if ((encoding & FORMAT_BITS) == DW_EH_PE_sdata4) {
        *value = (uint64_t)(int64_t)(int32_t)*value;
    }
    *value += (encoding & BASE_BITS) == DW_EH_PE_pcrel ? reader->address : 0;
    reader->at += size;
    reader->address += size;
    return true;
}

static bool read_cie(const Dwarf_CIE *cie, unsigned *encoding) {
    *encoding = DW_EH_PE_absptr;
    if (cie->return_address_register != SNAPSHOT_IP) {
        return false;
    }
    if (cie->augmentation[0] != 'z') {
        return cie->augmentation[0] == '\0';
    }
    struct reader data = {cie->augmentation_data,
                          cie->augmentation_data + cie->augmentation_data_size, 0};
    for (const char *letter = cie->augmentation + 1; *letter && data.at < data.end; letter++) {
        uint64_t personality;
        unsigned byte = *letter == 'S' ? 0 : *data.at++;
        if (*letter == 'R') {
            *encoding = byte;
        } else if (*letter == 'P' && !read_encoded(&data, byte, &personality)) {
            return false;
        }
    }
    return true;
}

static bool read_record(const struct module *module, Dwarf_Off offset, Dwarf_Off *next,
                        Dwarf_CFI_Entry *entry) {
    Elf_Data *records = &module->frames->records;
    return offset < records->d_size &&
           dwarf_next_cfi(module->file.bytes, records, true, offset, next, entry) == 0;
}

static bool read_fde(const struct module *module, Dwarf_Off offset, struct module_fde *fde) {
    const struct module_frames *frames = module->frames;
    Dwarf_CFI_Entry entry;
    Dwarf_CFI_Entry common;
    Dwarf_Off next;
    unsigned encoding;
    if (!read_record(module, offset, &next, &entry) || dwarf_cfi_cie_p(&entry) ||
        !read_record(module, entry.fde.CIE_pointer, &next, &common) || !dwarf_cfi_cie_p(&common) ||
        !read_cie(&common.cie, &encoding)) {
        return false;
    }
    uint64_t at = (uint64_t)(entry.fde.start - (const uint8_t *)frames->records.d_buf);
    struct reader reader = {entry.fde.start, entry.fde.end, frames->records_address + at};
    uint64_t from;
    uint64_t size;
    if (!read_encoded(&reader, encoding, &from) ||
        !read_encoded(&reader, encoding & FORMAT_BITS, &size)) {
        return false;
    }
    *fde = (struct module_fde){.code = {from, from + size},
                               .address = frames->records_address + offset,
                               .is_signal_frame = strchr(common.cie.augmentation, 'S') != NULL};
    return true;
}

static void find_records(struct module *module, uint64_t address, uint64_t limit) {
    size_t size;
    const uint8_t *bytes = module_bytes(module, address, &size);
    module->frames->records =
        (Elf_Data){.d_buf = (void *)bytes, .d_size = size < limit ? size : limit};
    module->frames->records_address = address;
}

static bool read_header(struct module *module, uint64_t address) {
    enum { VERSION, RECORDS_ENCODING, COUNT_ENCODING, ROW_ENCODING, FIXED_SIZE };
    size_t size;
    const uint8_t *header = module_bytes(module, address, &size);
    if (size < FIXED_SIZE || header[VERSION] != 1 ||
        header[ROW_ENCODING] != (DW_EH_PE_datarel | DW_EH_PE_sdata4)) {
        return false;
    }
    struct reader reader = {header + FIXED_SIZE, header + size, address + FIXED_SIZE};
    uint64_t records;
    uint64_t count;
    if (!read_encoded(&reader, header[RECORDS_ENCODING], &records) ||
        !read_encoded(&reader, header[COUNT_ENCODING], &count) ||
        count > (size_t)(reader.end - reader.at) / sizeof(struct row)) {
        return false;
    }
    find_records(module, records, UINT64_MAX);
    module->frames->rows = reader.at;
    module->frames->row_count = count;
    module->frames->base = address;
    return true;
}

static int compare_rows(const void *a, const void *b) {
    const struct row *first = a;
    const struct row *second = b;
    return (first->code > second->code) - (first->code < second->code);
}

static void build_rows(struct module *module) {
    struct module_frames *frames = module->frames;
    GElf_Shdr header;
    if (!module_file_section(&module->file, ".eh_frame", &header)) {
        return;
    }
    find_records(module, header.sh_addr, header.sh_size);
    frames->base = header.sh_addr;
    Dwarf_CFI_Entry entry;
    for (Dwarf_Off at = 0, next; read_record(module, at, &next, &entry) && next > at; at = next) {
        struct module_fde fde;
        if (read_fde(module, at, &fde)) {
            *SPACE_APPEND(frames->own_rows, frames->row_count) =
                (struct row){(int32_t)(fde.code.from - frames->base), (int32_t)at};
        }
    }
    if (frames->own_rows) {
        qsort(frames->own_rows, frames->row_count, sizeof(struct row), compare_rows);
    }
    frames->rows = (const uint8_t *)frames->own_rows;
}

static void load(struct module *module) {
    module->frames = must_allocate(1, sizeof *module->frames);
    for (size_t i = 0; i < module->segment_count; i++) {
        const GElf_Phdr *segment = &module->segments[i];
        if (segment->p_type == PT_GNU_EH_FRAME && read_header(module, segment->p_vaddr)) {
            return;
        }
    }
    build_rows(module);
}

bool module_fde_at(struct module *module, uint64_t address, struct module_fde *fde) {
    if (!module->frames) {
        load(module);
    }
    const struct module_frames *frames = module->frames;
    uint64_t found = UINT64_MAX;
    for (size_t low = 0, high = frames->row_count; low < high;) {
        size_t middle = low + (high - low) / 2;
        struct row row;
        memcpy(&row, frames->rows + middle * sizeof row, sizeof row);
        if (frames->base + (uint64_t)(int64_t)row.code <= address) {
            found = frames->base + (uint64_t)(int64_t)row.fde - frames->records_address;
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *fde = (struct module_fde){0};
    return read_fde(module, found, fde) && space_span_holds(fde->code, address);
}

void module_frames_free(struct module_frames *frames) {
    if (frames) {
        free(frames->own_rows);
        free(frames);
    }
}
