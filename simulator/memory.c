#include "simulator/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define SLICE_SIZE (UINT64_C(1) << 32)
/* An access may start at the last byte of the last slice. */
#define COPY_SIZE (MEMORY_SLICES * SLICE_SIZE + MEMORY_PAGE)
#define WHOLE_SIZE (2 * (COPY_SIZE + COPY_SIZE / MEMORY_PAGE))
#define USER_END (UINT64_C(1) << 47)

struct memory *memory_new(struct error *error) {
    uint8_t *base = mmap(NULL, WHOLE_SIZE, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (base == MAP_FAILED) {
        error_set(error, STATUS_FAILED,
                  "cannot reserve %d GiB of address space to simulate in: %s; lift ulimit -v, and "
                  "allow overcommit",
                  (int)(WHOLE_SIZE >> 30), strerror(errno));
        return NULL;
    }
    /* Pages are touched sparsely. */
    madvise(base, WHOLE_SIZE, MADV_NOHUGEPAGE);
    struct memory *memory = must_allocate(1, sizeof *memory);
    memory->guess = base;
    memory->truth = base + COPY_SIZE;
    memory->rights = base + 2 * COPY_SIZE;
    memory->filled = (bool *)memory->rights + COPY_SIZE / MEMORY_PAGE;
    memory->slice_count = 1;
    return memory;
}

void memory_free(struct memory *memory) {
    if (memory) {
        munmap(memory->guess, WHOLE_SIZE);
        free(memory->spans);
        free(memory);
    }
}

bool memory_set_rights(struct memory *memory, uint64_t from, uint64_t size, unsigned rights) {
    if ((from | size) % MEMORY_PAGE || from >= USER_END || size > USER_END - from) {
        return false;
    }
    for (uint64_t at = from, end; at < from + size; at = end) {
        end = (at | (SLICE_SIZE - 1)) + 1;
        end = end < from + size ? end : from + size;
        uint64_t *offset = &memory->offsets[at >> 32];
        if (!*offset && rights) {
            if (memory->slice_count == MEMORY_SLICES) {
                return false;
            }
            *offset = memory->slice_count++ * SLICE_SIZE;
        }
        if (*offset) {
            memset(&memory->rights[memory_offset(memory, at) >> MEMORY_PAGE_BITS], (int)rights,
                   (end - at) >> MEMORY_PAGE_BITS);
        }
    }
    if (rights) {
        *APPEND(memory->spans, memory->span_count) = (struct memory_span){from, from + size};
    }
    return true;
}

static bool map_at(uint8_t *place, uint64_t size, int file, uint64_t position) {
    return mmap(place, size, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_FIXED | MAP_NORESERVE | (file < 0 ? MAP_ANONYMOUS : 0), file,
                (off_t)position) != MAP_FAILED;
}

static void write_piece(uint8_t *place, const uint8_t *bytes, uint64_t size) {
    if (bytes) {
        memcpy(place, bytes, size);
    } else if (((uintptr_t)place | size) % MEMORY_PAGE || !map_at(place, size, -1, 0)) {
        memset(place, 0, size);
    }
}

/* How much of the range lies in its first slice. */
static uint64_t first_piece(uint64_t address, uint64_t size) {
    uint64_t piece = SLICE_SIZE - (uint32_t)address;
    return piece < size ? piece : size;
}

static void note_filled(const struct memory *memory, uint64_t offset, uint64_t size) {
    uint64_t first = offset >> MEMORY_PAGE_BITS;
    memset(&memory->filled[first], true, ((offset + size - 1) >> MEMORY_PAGE_BITS) - first + 1);
}

void memory_write(struct memory *memory, uint64_t address, const void *bytes, uint64_t size) {
    for (uint64_t done = 0, piece; done < size; done += piece) {
        uint64_t offset = memory_offset(memory, address + done);
        const uint8_t *rest = bytes ? (const uint8_t *)bytes + done : NULL;
        piece = first_piece(address + done, size - done);
        write_piece(memory->guess + offset, rest, piece);
        write_piece(memory->truth + offset, rest, piece);
        if (bytes) {
            note_filled(memory, offset, piece);
        }
    }
}

/* Short runs are copied, as a process may have only so many mappings. */
bool memory_map(struct memory *memory, uint64_t address, uint64_t size, int file,
                uint64_t position) {
    enum { LEAST_MAPPED = 8 * MEMORY_PAGE };
    for (uint64_t done = 0, piece; done < size; done += piece) {
        uint64_t offset = memory_offset(memory, address + done);
        piece = first_piece(address + done, size - done);
        uint8_t *places[] = {memory->guess + offset, memory->truth + offset};
        for (size_t copy = 0; copy < COUNT_OF(places); copy++) {
            if ((piece < LEAST_MAPPED || !map_at(places[copy], piece, file, position + done)) &&
                pread(file, places[copy], piece, (off_t)(position + done)) != (ssize_t)piece) {
                return false;
            }
        }
        note_filled(memory, offset, piece);
    }
    return true;
}
