#include "tools/analysis/writer.h"

#include "common/map.h"
#include "common/recording_layout.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zstd.h>

enum { FRAME_SIZE = RECORDING_MAX_FRAME / 8, LEVEL = 1 };

struct times {
    int64_t at;
    int64_t clock;
    int64_t real;
};

struct writer {
    int file;
    int failure;
    ZSTD_CCtx *packer;
    uint8_t *bytes;
    size_t size;
    size_t capacity;
    uint64_t events;
    struct map strings, functions, nodes, lock_names, threads, keys;
    struct times *times; /* by thread */
    size_t used;
    uint8_t frame[FRAME_SIZE + 2 * RECORDING_MAX_STRING];
};

static void keep(struct writer *writer, size_t size) {
    const uint8_t *next = writer->bytes + writer->size;
    writer->size += size;
    while (writer->file >= 0 && !writer->failure && size) {
        ssize_t written = write(writer->file, next, size);
        if (written > 0) {
            next += written;
            size -= (size_t)written;
        } else if (errno != EINTR) {
            writer->failure = errno;
        }
    }
}

static uint8_t *room_for(struct writer *writer, size_t size) {
    if (writer->size + size > writer->capacity) {
        writer->capacity = 2 * (writer->size + size);
        writer->bytes = must_have(realloc(writer->bytes, writer->capacity));
    }
    return writer->bytes + writer->size;
}

struct writer *writer_new(int file) {
    static const struct {
        char magic[RECORDING_MAGIC_SIZE];
        uint32_t format;
    } header = {RECORDING_MAGIC, RECORDING_FORMAT};
    struct writer *writer = must_allocate(1, sizeof *writer);
    writer->file = file;
    writer->times = must_grow(NULL, 0, sizeof *writer->times);
    writer->packer = must_have(ZSTD_createCCtx());
    ZSTD_CCtx_setParameter(writer->packer, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(writer->packer, ZSTD_c_checksumFlag, 1);
    memcpy(room_for(writer, sizeof header), &header, sizeof header);
    keep(writer, sizeof header);
    return writer;
}

void writer_free(struct writer *writer) {
    if (!writer) {
        return;
    }
    struct map *maps[] = {&writer->strings,    &writer->functions, &writer->nodes,
                          &writer->lock_names, &writer->threads,   &writer->keys};
    for (size_t index = 0; index < COUNT_OF(maps); index++) {
        map_free(maps[index]);
    }
    if (writer->file >= 0) {
        close(writer->file);
    }
    ZSTD_freeCCtx(writer->packer);
    free(writer->times);
    free(writer->bytes);
    free(writer);
}

void writer_flush(struct writer *writer) {
    if (writer->used) {
        size_t most = ZSTD_compressBound(writer->used);
        size_t size = ZSTD_compress2(writer->packer, room_for(writer, most), most, writer->frame,
                                     writer->used);
        must_have(ZSTD_isError(size) ? NULL : writer); /* it fails only for want of memory */
        keep(writer, size);
        writer->used = 0;
    }
}

static void put(struct writer *writer, uint64_t value) {
    for (; value >= 0x80; value >>= 7) {
        writer->frame[writer->used++] = (uint8_t)(value | 0x80);
    }
    writer->frame[writer->used++] = (uint8_t)value;
}

static void put_record(struct writer *writer, const uint64_t *values, size_t count) {
    if (writer->used > FRAME_SIZE) {
        writer_flush(writer);
    }
    for (size_t index = 0; index < count; index++) {
        put(writer, values[index]);
    }
}

/* The numbers are worked out first, so whatever they define comes before the record. */
#define RECORD(writer, ...)                                                                        \
    put_record(writer, (uint64_t[]){__VA_ARGS__},                                                  \
               sizeof((uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))

/* Returns whether the key is new. */
static bool enumerate(struct map *map, uint64_t key, uint32_t *number) {
    uint32_t *known = map_at(map, key);
    bool is_new = !*known;
    *number = *known = is_new ? (uint32_t)map->count : *known;
    return is_new;
}

static uint32_t string(struct writer *writer, const char *text) {
    uint32_t number = 0;
    if (*text && enumerate(&writer->strings, map_text_key(text), &number)) {
        size_t length = strnlen(text, RECORDING_MAX_STRING);
        RECORD(writer, TAG_STRING, length);
        memcpy(writer->frame + writer->used, text, length);
        writer->used += length;
    }
    return number;
}

void writer_machine(struct writer *writer, unsigned cores, unsigned host_cores,
                    bool has_kernel_waits, const struct costs *costs) {
    RECORD(writer, TAG_MACHINE, cores, host_cores, has_kernel_waits, COSTS_WAKE_POINTS);
    for (const struct wake_cost *wake = costs->wake; wake < costs->wake + COSTS_WAKE_POINTS;
         wake++) {
        put(writer, (uint64_t)wake->waited_ns);
        put(writer, (uint64_t)wake->latency_ns);
        put(writer, (uint64_t)wake->waker_ns);
    }
    put(writer, (uint64_t)costs->switch_ns);
    put(writer, (uint64_t)costs->syscall_ns);
    put(writer, (uint64_t)costs->lock_ns);
    put(writer, (uint64_t)costs->line_ns);
}

void writer_argument(struct writer *writer, const char *text) {
    RECORD(writer, TAG_ARGUMENT, string(writer, text));
}

void writer_warning(struct writer *writer, const char *text) {
    RECORD(writer, TAG_WARNING, string(writer, text));
}

void writer_region(struct writer *writer, uint32_t index, const struct recorded_region *region) {
    RECORD(writer, TAG_REGION, index, string(writer, region->name), region->entries & INT64_MAX,
           region->progress & INT64_MAX);
}

uint32_t writer_function(struct writer *writer, const struct function *function,
                         enum detail detail) {
    uint32_t number;
    const char *const texts[] = {function->module, function->spelling, function->signature,
                                 function->file};
    uint64_t key = function->line;
    for (size_t index = 0; index < COUNT_OF(texts); index++) {
        key = map_combine(key, map_text_key(texts[index]));
    }
    if (enumerate(&writer->functions, key, &number)) {
        RECORD(writer, TAG_FUNCTION, function->origin, detail, function->line,
               string(writer, function->name), string(writer, function->signature),
               string(writer, function->symbol), string(writer, function->spelling),
               string(writer, function->module), string(writer, function->file));
    }
    return number;
}

uint32_t writer_node(struct writer *writer, uint32_t parent, uint32_t function, const char *file,
                     unsigned line, bool inlined) {
    uint32_t file_number = string(writer, file);
    uint64_t key = map_combine(map_combine((uint64_t)parent << 32 | function, file_number),
                               2 * (uint64_t)line + inlined);
    uint32_t number;
    if (enumerate(&writer->nodes, key, &number)) {
        RECORD(writer, TAG_NODE, parent, function, file_number, line, inlined);
    }
    return number;
}

uint32_t writer_lock_name(struct writer *writer, const struct lock_name *name) {
    uint32_t number;
    if (enumerate(&writer->lock_names, map_text_key(name->name), &number)) {
        RECORD(writer, TAG_LOCK_NAME, string(writer, name->name), string(writer, name->file),
               name->line);
    }
    return number;
}

void writer_calls(struct writer *writer, uint32_t function, uint64_t count) {
    RECORD(writer, TAG_CALLS, function, count & INT64_MAX);
}

static uint64_t change(int64_t *last, int64_t value) {
    int64_t difference = vtime_max(value, 0) - *last;
    *last += difference;
    return difference < 0 ? 2 * (uint64_t) - (difference + 1) + 1 : 2 * (uint64_t)difference;
}

void writer_event(struct writer *writer, const struct event *event) {
    bool from_kernel = event->type == EVENT_KERNEL_WAIT;
    uint32_t thread;
    uint32_t key = 0;
    if (enumerate(&writer->threads, event->thread, &thread)) {
        writer->times = must_grow(writer->times, thread, sizeof *writer->times);
    }
    if (event->key) {
        enumerate(&writer->keys, event->key, &key);
    }
    writer->events += !from_kernel;
    struct times *times = from_kernel ? &(struct times){0} : &writer->times[thread];
    uint64_t values[] = {
        event->flags,
        event->label,
        key,
        (uint64_t)vtime_max(event->amount, 0),
        event->cause && event->cause < writer->events ? writer->events - event->cause : 0,
        from_kernel ? map_get(&writer->threads, event->count) : event->count,
        event->regions};
    uint64_t fields = event->real_ns ? 0 : FIELD_NO_REAL;
    for (size_t field = 0; field < COUNT_OF(values); field++) {
        fields |= (uint64_t)(values[field] != 0) << field;
    }
    RECORD(writer, event->type, thread, change(&times->at, event->at),
           change(&times->clock, event->clock),
           event->real_ns ? change(&times->real, event->real_ns >> RECORDING_REAL_SHIFT) : 0,
           fields);
    for (size_t field = 0; field < COUNT_OF(values); field++) {
        if (values[field]) {
            put(writer, values[field]);
        }
    }
}

void writer_end(struct writer *writer, int64_t real_ns, vtime_t projected_ns, vtime_t tail_ns) {
    RECORD(writer, TAG_END, (uint64_t)real_ns, (uint64_t)projected_ns, (uint64_t)tail_ns);
    writer_flush(writer);
}

const void *writer_bytes(const struct writer *writer, size_t *size) {
    *size = writer->size;
    return writer->bytes;
}

int writer_failure(const struct writer *writer) { return writer->failure; }
