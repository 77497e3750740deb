#include "preload/streams.h"

#include "preload/real.h"
#include "runtime/channels.h"

#include <link.h>
#include <sys/mman.h>

/* How far from the table of plain files the others may lie, in words. */
enum { TABLES_REACH = 512 };

#define FROM_LIBC __attribute__((weak, visibility("default")))
extern const uintptr_t _IO_file_jumps[] FROM_LIBC;
ssize_t _IO_file_read(FILE *stream, void *data, ssize_t size) FROM_LIBC;
ssize_t _IO_file_write(FILE *stream, const void *data, ssize_t size) FROM_LIBC;
int _IO_file_close(FILE *stream) FROM_LIBC;

struct transfer {
    FILE *stream;
    void *data;
    ssize_t size;
};

static long attempt_read(void *context, const struct timespec *slice) {
    (void)slice;
    const struct transfer *transfer = context;
    return _IO_file_read(transfer->stream, transfer->data, transfer->size);
}

static long attempt_write(void *context, const struct timespec *slice) {
    (void)slice;
    const struct transfer *transfer = context;
    return _IO_file_write(transfer->stream, transfer->data, transfer->size);
}

static ssize_t read_stream(FILE *stream, void *data, ssize_t size) {
    return channels_transfer(stream->_fileno, CHANNEL_READ, true, attempt_read,
                             &(struct transfer){stream, data, size});
}

static ssize_t write_stream(FILE *stream, const void *data, ssize_t size) {
    return channels_transfer(stream->_fileno, CHANNEL_WRITE, true, attempt_write,
                             &(struct transfer){stream, (void *)data, size});
}

static int close_stream(FILE *stream) {
    return CHANNELS_CLOSE(stream->_fileno, _IO_file_close(stream));
}

static int patch_tables(struct dl_phdr_info *module, size_t size, void *unused) {
    (void)size, (void)unused;
    const uintptr_t swaps[][2] = {{(uintptr_t)_IO_file_read, (uintptr_t)read_stream},
                                  {(uintptr_t)_IO_file_write, (uintptr_t)write_stream},
                                  {(uintptr_t)_IO_file_close, (uintptr_t)close_stream}};
    for (const Elf64_Phdr *segment = module->dlpi_phdr;
         segment < module->dlpi_phdr + module->dlpi_phnum; segment++) {
        uintptr_t from = module->dlpi_addr + segment->p_vaddr;
        uintptr_t first_page = from & -(uintptr_t)SYS_PAGE_SIZE;
        uintptr_t to = (from + segment->p_memsz) & -(uintptr_t)SYS_PAGE_SIZE;
        if (segment->p_type != PT_GNU_RELRO || (uintptr_t)_IO_file_jumps < from ||
            (uintptr_t)_IO_file_jumps >= to ||
            SYS_CALL(SYS_mprotect, first_page, to - first_page, PROT_READ | PROT_WRITE) < 0) {
            continue;
        }
        for (uintptr_t *word = (uintptr_t *)_IO_file_jumps - TABLES_REACH;
             word < _IO_file_jumps + TABLES_REACH; word++) {
            for (size_t swap = 0; (uintptr_t)word >= from && (uintptr_t)word < to &&
                                  swap < sizeof swaps / sizeof *swaps;
                 swap++) {
                if (*word == swaps[swap][0]) {
                    *word = swaps[swap][1];
                }
            }
        }
        SYS_CALL(SYS_mprotect, first_page, to - first_page, PROT_READ);
        return 1;
    }
    return 0;
}

void streams_interpose(void) {
    if (_IO_file_jumps && _IO_file_read && _IO_file_write && _IO_file_close) {
        dl_iterate_phdr(patch_tables, NULL);
    }
}
