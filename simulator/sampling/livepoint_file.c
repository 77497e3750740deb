/* A live-point's file: 8 bytes of magic, a 32-bit version, and one zstd frame with a checksum. That
 * holds a `struct head`, the executable's path, the mappings, and arrays of `struct stored_thread`,
 * `extent`, `warm_line`, `mark` and `opening`; then the bytes of each extent that is not zeroes.
 * All is as x86-64 lays it out. Changing any of those structures makes a new version. */
#include "simulator/sampling/livepoint.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>

#define MAGIC "WARPLIVE"
#define MOST_BYTES (UINT64_C(16) << 30)

enum { VERSION = 1, LEVEL = 1, BUFFER_SIZE = 1 << 17 };
enum { X87_AND_CONTROL = 160, VECTORS = CPU_FIRST_MASK + 8 };
enum part { EXECUTABLE, MAPS, THREADS, EXTENTS, LINES, MARKS, OPENINGS, PARTS };

static const uint64_t most[PARTS] = {1 << 16, 1 << 26, 1 << 14, 1 << 22, 1 << 26, 1 << 16, 1 << 20};

struct label {
    char magic[8];
    uint32_t version;
};

struct head {
    uint64_t counts[PARTS];
    uint64_t heap_end;
    uint64_t next_mapping;
    int64_t realtime_ns;
    int64_t monotonic_ns;
    uint64_t footprint;
};

/* Makers lay XSAVE's area out differently. */
struct stored_thread {
    uint64_t gprs[GPRS];
    uint64_t pc;
    uint64_t flags;
    uint64_t fs_base;
    uint8_t legacy[X87_AND_CONTROL];
    uint8_t vectors[VECTORS][CPU_VECTOR_SIZE];
};

_Static_assert(sizeof(struct extent) == 32 && sizeof(struct warm_line) == 16 &&
                   sizeof(struct mark) == 1048 && sizeof(struct opening) == 12,
               "version 1 has these sizes");

struct writer {
    FILE *file;
    ZSTD_CCtx *context;
    bool good;
};

static void pump(struct writer *writer, const void *bytes, size_t size, ZSTD_EndDirective step) {
    static uint8_t buffer[BUFFER_SIZE];
    ZSTD_inBuffer in = {bytes, size, 0};
    for (size_t left = step == ZSTD_e_end; writer->good && (in.pos < size || left);) {
        ZSTD_outBuffer out = {buffer, sizeof buffer, 0};
        left = ZSTD_compressStream2(writer->context, &out, &in, step);
        writer->good = !ZSTD_isError(left) && fwrite(buffer, 1, out.pos, writer->file) == out.pos;
        left *= step == ZSTD_e_end;
    }
}

static void put(struct writer *writer, const void *bytes, size_t size) {
    pump(writer, bytes, size, ZSTD_e_continue);
}

static void put_thread(struct writer *writer, const struct cpu *cpu) {
    struct stored_thread thread = {.pc = cpu->pc, .flags = cpu->flags, .fs_base = cpu->fs_base};
    memcpy(thread.gprs, cpu->gprs, sizeof thread.gprs);
    memcpy(thread.legacy, cpu->xstate, sizeof thread.legacy);
    for (unsigned number = 0; number < VECTORS; number++) {
        cpu_read_vector(cpu, number, thread.vectors[number]);
    }
    put(writer, &thread, sizeof thread);
}

static void put_all(struct writer *writer, const struct livepoint *point,
                    const struct memory *memory) {
    struct head head = {{strlen(point->executable), strlen(point->maps), point->thread_count,
                         point->extent_count, point->warmth.count, point->marks.count,
                         point->opening_count},
                        point->heap_end,
                        point->next_mapping,
                        point->realtime_ns,
                        point->monotonic_ns,
                        point->warmth.footprint};
    put(writer, &head, sizeof head);
    put(writer, point->executable, head.counts[EXECUTABLE]);
    put(writer, point->maps, head.counts[MAPS]);
    for (size_t index = 0; index < point->thread_count; index++) {
        put_thread(writer, &point->threads[index]);
    }
    put(writer, point->extents, point->extent_count * sizeof *point->extents);
    put(writer, point->warmth.lines, point->warmth.count * sizeof *point->warmth.lines);
    put(writer, point->marks.items, point->marks.count * sizeof *point->marks.items);
    put(writer, point->openings, point->opening_count * sizeof *point->openings);
    for (size_t index = 0; index < point->extent_count; index++) {
        const struct extent *extent = &point->extents[index];
        for (uint64_t at = 0; extent->file != EXTENT_ZEROES && at < extent->size;
             at += MEMORY_PAGE) {
            put(writer, memory->guess + memory_offset(memory, extent->from + at), MEMORY_PAGE);
        }
    }
    pump(writer, NULL, 0, ZSTD_e_end);
}

bool livepoint_write(const struct livepoint *point, const struct memory *memory, const char *path,
                     struct error *error) {
    int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    struct writer writer = {.file = file < 0 ? NULL : fdopen(file, "w")};
    if (writer.file) {
        writer.context = must_have(ZSTD_createCCtx());
        ZSTD_CCtx_setParameter(writer.context, ZSTD_c_compressionLevel, LEVEL);
        ZSTD_CCtx_setParameter(writer.context, ZSTD_c_checksumFlag, 1);
        writer.good =
            fwrite(&(struct label){MAGIC, VERSION}, sizeof(struct label), 1, writer.file) == 1;
        put_all(&writer, point, memory);
        ZSTD_freeCCtx(writer.context);
        writer.good &= fclose(writer.file) == 0;
    }
    return writer.good || FAIL(error, STATUS_FAILED, "cannot write %s: %s", path, strerror(errno));
}

struct reader {
    ZSTD_DCtx *context;
    ZSTD_inBuffer in;
    bool ended;
    const char *flaw; /* once this is set, nothing more is read */
    int failure;      /* an errno of our own */
};

static void require(struct reader *reader, bool holds, const char *flaw) {
    reader->flaw = reader->flaw || holds ? reader->flaw : flaw;
}

/* Returns how many bytes came. */
static size_t draw(struct reader *reader, void *bytes, size_t size) {
    ZSTD_outBuffer out = {bytes, size, 0};
    while (!reader->flaw && !reader->ended && out.pos < size) {
        size_t before = reader->in.pos + out.pos;
        size_t left = ZSTD_decompressStream(reader->context, &out, &reader->in);
        require(reader, !ZSTD_isError(left), ZSTD_getErrorName(left));
        require(reader, reader->in.pos + out.pos > before || !left, "it is cut short");
        reader->ended = !left;
    }
    return out.pos;
}

static void take(struct reader *reader, void *bytes, size_t size) {
    require(reader, draw(reader, bytes, size) == size, "it is cut short");
}

/* With a zeroed element after them. */
static void *take_array(struct reader *reader, size_t count, size_t size) {
    void *array = must_allocate(count + 1, size);
    take(reader, array, count * size);
    return array;
}

static void take_thread(struct reader *reader, struct cpu *cpu) {
    struct stored_thread thread = {0};
    take(reader, &thread, sizeof thread);
    *cpu = (struct cpu){.pc = thread.pc, .flags = thread.flags, .fs_base = thread.fs_base};
    memcpy(cpu->gprs, thread.gprs, sizeof thread.gprs);
    memcpy(cpu->xstate, thread.legacy, sizeof thread.legacy);
    cpu->xstate[CPU_HEADER_AT] = 1;
    cpu_normalise(cpu);
    for (unsigned number = 0; number < VECTORS; number++) {
        cpu_write_vector(cpu, number, thread.vectors[number]);
    }
    cpu->xstate[CPU_HEADER_AT] |= 1;
    cpu_normalise(cpu);
}

static void take_pages(struct reader *reader, struct livepoint *point) {
    static uint8_t buffer[BUFFER_SIZE];
    int file = memfd_create("live-point", MFD_CLOEXEC);
    uint64_t position = 0;
    uint64_t end = 0;
    point->own_file = file + 1;
    for (size_t index = 0; index < point->extent_count && !reader->flaw; index++) {
        struct extent *extent = &point->extents[index];
        require(reader,
                extent->from >= end && extent->size &&
                    !((extent->from | extent->size) % MEMORY_PAGE) &&
                    !((extent->from | extent->size) >> 47) && !(extent->rights & ~RIGHTS_ALL),
                "its memory is out of order or out of range");
        end = extent->from + extent->size;
        if (extent->file != EXTENT_ZEROES) {
            extent->file = file;
            extent->position = position;
            position += extent->size;
            require(reader, position <= MOST_BYTES, "it holds over 16 GiB");
        }
    }
    for (uint64_t done = 0, size; done < position && !reader->flaw; done += size) {
        size = position - done < sizeof buffer ? position - done : sizeof buffer;
        take(reader, buffer, size);
        if (write(file, buffer, size) != (ssize_t)size) {
            reader->failure = errno ? errno : ENOSPC;
            reader->flaw = "";
        }
    }
}

static void check_references(struct reader *reader, const struct livepoint *point) {
    for (size_t index = 0; index < point->warmth.count; index++) {
        const struct warm_line *line = &point->warmth.lines[index];
        require(reader, line->use < LINE_USES && !(line->address >> 48),
                "a cache line is impossible");
    }
    for (size_t index = 0; index < point->marks.count; index++) {
        const struct mark *mark = &point->marks.items[index];
        require(reader, !mark->name[sizeof mark->name - 1] && !mark->file[sizeof mark->file - 1],
                "a marker's name has no end");
    }
    for (size_t index = 0; index < point->opening_count; index++) {
        const struct opening *opening = &point->openings[index];
        require(reader,
                opening->thread < point->thread_count && opening->mark < point->marks.count &&
                    opening->depth,
                "an open region is impossible");
    }
}

static void take_all(struct reader *reader, struct livepoint *point) {
    struct head head = {0};
    take(reader, &head, sizeof head);
    for (size_t part = 0; part < PARTS; part++) {
        require(reader, head.counts[part] <= most[part], "a count is too large");
    }
    require(reader, head.counts[THREADS], "it has no thread");
    require(reader,
            !((uint64_t)(head.realtime_ns | head.monotonic_ns) >> 62) &&
                !((head.heap_end | head.next_mapping) >> 47),
            "a clock or an address is impossible");
    if (reader->flaw) {
        return;
    }
    *point =
        (struct livepoint){.thread_count = head.counts[THREADS],
                           .extent_count = head.counts[EXTENTS],
                           .heap_end = head.heap_end,
                           .next_mapping = head.next_mapping,
                           .realtime_ns = head.realtime_ns,
                           .monotonic_ns = head.monotonic_ns,
                           .warmth = {.count = head.counts[LINES], .footprint = head.footprint},
                           .marks.count = head.counts[MARKS],
                           .opening_count = head.counts[OPENINGS]};
    point->executable = take_array(reader, head.counts[EXECUTABLE], 1);
    point->maps = take_array(reader, head.counts[MAPS], 1);
    point->threads = cpu_new_array(point->thread_count);
    for (size_t index = 0; index < point->thread_count && !reader->flaw; index++) {
        take_thread(reader, &point->threads[index]);
    }
    point->extents = take_array(reader, point->extent_count, sizeof *point->extents);
    point->warmth.lines = take_array(reader, point->warmth.count, sizeof *point->warmth.lines);
    point->marks.items = take_array(reader, point->marks.count, sizeof *point->marks.items);
    point->openings = take_array(reader, point->opening_count, sizeof *point->openings);
    check_references(reader, point);
    take_pages(reader, point);
    require(reader, !draw(reader, &(char){0}, 1) && reader->in.pos == reader->in.size,
            "it goes on past its end");
}

static bool parse(struct livepoint *point, const char *path, const uint8_t *bytes, size_t size,
                  struct error *error) {
    struct label label = {0};
    memcpy(&label, bytes, size < sizeof label ? 0 : sizeof label);
    if (memcmp(label.magic, MAGIC, sizeof label.magic) != 0) {
        return FAIL(error, STATUS_USAGE, "%s is not a live-point; sample the program again", path);
    }
    if (label.version != VERSION) {
        return FAIL(error, STATUS_USAGE,
                    "%s has format %u, but this version reads %d; upgrade Warpsight", path,
                    label.version, VERSION);
    }
    struct reader reader = {.context = must_have(ZSTD_createDCtx()),
                            .in = {bytes, size, sizeof label}};
    take_all(&reader, point);
    ZSTD_freeDCtx(reader.context);
    if (reader.failure) {
        return FAIL(error, STATUS_FAILED, "cannot unpack %s: %s", path, strerror(reader.failure));
    }
    return !reader.flaw || FAIL(error, STATUS_USAGE, "%s is damaged (%s); sample the program again",
                                path, reader.flaw);
}

bool livepoint_read(struct livepoint *point, const char *path, struct error *error) {
    *point = (struct livepoint){0};
    struct stat status;
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0) {
        return FAIL(error, STATUS_USAGE, "cannot read %s: %s", path, strerror(errno));
    }
    size_t size = fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *bytes = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    if (bytes == MAP_FAILED) {
        return parse(point, path, (const uint8_t *)"", 0, error);
    }
    bool parsed = parse(point, path, bytes, size, error);
    munmap(bytes, size);
    return parsed;
}
