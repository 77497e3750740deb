#include "tools/analysis/recording.h"

#include "common/recording_layout.h"
#include "common/session.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zstd.h>
#include <zstd_errors.h>

/* Thirteen days, over all threads: the slowest warp then still leaves every sum in range. */
#define MOST_NS (UINT64_C(1) << 50)
enum { MOST_COST_NS = 1000000000, MOST_ITEMS = 1 << 30 };

struct times {
    int64_t at;
    int64_t clock;
    int64_t real;
};

struct reader {
    struct recording *recording;
    const uint8_t *next;
    const uint8_t *end;
    bool damaged;
    struct times *times; /* by thread */
    uint64_t total_ns;
};

/* Zero, and the recording is damaged, if it is over `most`. */
static uint64_t number(struct reader *reader, uint64_t most) {
    uint64_t value = 0;
    for (int shift = 0; shift < 64 && reader->next < reader->end; shift += 7) {
        uint8_t byte = *reader->next++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) {
            reader->damaged |= value > most;
            return value > most ? 0 : value;
        }
    }
    reader->damaged = true;
    return 0;
}

static uint32_t index_below(struct reader *reader, size_t count) {
    return (uint32_t)number(reader, count - 1);
}

static const char *string(struct reader *reader) {
    return reader->recording->strings[index_below(reader, reader->recording->string_count)];
}

/* A thread or a key: a known one, or the next. */
static uint32_t name_or_next(struct reader *reader, size_t *count) {
    uint32_t value = (uint32_t)number(reader, *count < MOST_ITEMS ? *count : 0);
    *count += value == *count;
    return value;
}

static int64_t changed(struct reader *reader, int64_t *value) {
    uint64_t coded = number(reader, 2 * MOST_NS);
    int64_t next = *value + (coded & 1 ? -(int64_t)(coded / 2) - 1 : (int64_t)(coded / 2));
    reader->damaged |= (uint64_t)next >= MOST_NS;
    return *value = reader->damaged ? 0 : next;
}

static uint32_t read_thread(struct reader *reader) {
    struct recording *recording = reader->recording;
    size_t known = recording->thread_count;
    uint32_t thread = name_or_next(reader, &recording->thread_count);
    if (thread == known) {
        reader->times = must_grow(reader->times, known, sizeof *reader->times);
    }
    return thread;
}

static void read_event(struct reader *reader, uint8_t type) {
    struct recording *recording = reader->recording;
    bool from_kernel = type == EVENT_KERNEL_WAIT;
    struct event event = {.type = type, .thread = read_thread(reader)};
    struct times *times = from_kernel ? &(struct times){0} : &reader->times[event.thread];
    vtime_t at_before = times->at;
    event.at = changed(reader, &times->at);
    event.clock = changed(reader, &times->clock);
    int64_t real = changed(reader, &times->real);
    uint64_t fields = number(reader, UINT8_MAX);
    event.real_ns = fields & FIELD_NO_REAL ? 0 : real << RECORDING_REAL_SHIFT;
    event.flags = fields & FIELD_FLAGS ? (uint8_t)number(reader, UINT8_MAX) : 0;
    size_t labels =
        event_is_about_lock(&event) ? recording->lock_name_count : recording->node_count;
    event.label = fields & FIELD_LABEL ? index_below(reader, labels) : 0;
    event.key = fields & FIELD_KEY ? name_or_next(reader, &recording->key_count) : 0;
    event.amount = fields & FIELD_AMOUNT ? (int64_t)number(reader, MOST_NS) : 0;
    uint64_t back = fields & FIELD_CAUSE ? index_below(reader, recording->event_count) : 0;
    event.cause = back ? recording->event_count - back : 0;
    if (fields & FIELD_COUNT) {
        event.count = from_kernel ? index_below(reader, recording->thread_count)
                                  : (uint32_t)number(reader, UINT32_MAX);
    }
    event.regions = fields & FIELD_REGIONS ? number(reader, UINT64_MAX) : 0;
    reader->total_ns += (uint64_t)vtime_max(0, event.at - at_before) + (uint64_t)event.amount;
    reader->damaged |= !event.thread || reader->total_ns > MOST_NS ||
                       recording->event_count + recording->kernel_wait_count > MOST_ITEMS;
    if (!recording->ended) {
        recording->real_ns = vtime_max(recording->real_ns, event.real_ns);
    }
    if (from_kernel) {
        *APPEND(recording->kernel_waits, recording->kernel_wait_count) = event;
    } else {
        *APPEND(recording->events, recording->event_count) = event;
    }
}

static void read_string(struct reader *reader) {
    struct recording *recording = reader->recording;
    size_t length = number(reader, RECORDING_MAX_STRING);
    if (length > (size_t)(reader->end - reader->next)) {
        reader->damaged = true;
        return;
    }
    char *text = must_have(strndup((const char *)reader->next, length));
    *APPEND(recording->strings, recording->string_count) = text;
    reader->next += length;
}

static vtime_t cost(struct reader *reader) { return (vtime_t)number(reader, MOST_COST_NS); }

static void read_machine(struct reader *reader) {
    struct recording *recording = reader->recording;
    struct costs *costs = &recording->costs;
    recording->cores = (unsigned)number(reader, SESSION_MAX_CORES);
    recording->host_cores = (unsigned)number(reader, UINT16_MAX);
    recording->has_kernel_waits = number(reader, 1);
    size_t points = number(reader, COSTS_WAKE_POINTS);
    reader->damaged |= !points || !recording->cores;
    for (size_t point = 0; point < COSTS_WAKE_POINTS && !reader->damaged; point++) {
        struct wake_cost *wake = &costs->wake[point];
        if (point >= points) {
            *wake = wake[-1];
            continue;
        }
        wake->waited_ns = cost(reader);
        wake->latency_ns = cost(reader);
        wake->waker_ns = cost(reader);
    }
    costs->switch_ns = cost(reader);
    costs->syscall_ns = cost(reader);
    costs->lock_ns = cost(reader);
    costs->line_ns = cost(reader);
}

static void read_argument(struct reader *reader) {
    const char *text = string(reader);
    *APPEND(reader->recording->arguments, reader->recording->argument_count) = text;
}

static void read_warning(struct reader *reader) {
    const char *text = string(reader);
    *APPEND(reader->recording->warnings, reader->recording->warning_count) = text;
}

static struct recorded_function *add_function(struct recording *recording) {
    struct recorded_function *recorded = must_allocate(1, sizeof *recorded);
    recorded->function = (struct function){.id = (uint32_t)recording->function_count,
                                           .origin = ORIGIN_SYSTEM,
                                           .name = "",
                                           .signature = "",
                                           .symbol = "",
                                           .spelling = "",
                                           .module = "",
                                           .file = ""};
    recording->functions =
        must_grow(recording->functions, recording->function_count, sizeof(void *));
    return recording->functions[recording->function_count++] = recorded;
}

static void read_function(struct reader *reader) {
    struct recorded_function *recorded = add_function(reader->recording);
    struct function *function = &recorded->function;
    function->origin = (enum origin)number(reader, ORIGIN_RUNTIME);
    recorded->detail = (enum detail)number(reader, DETAIL_LINES);
    function->line = (unsigned)number(reader, UINT32_MAX);
    function->name = string(reader);
    function->signature = string(reader);
    function->symbol = string(reader);
    function->spelling = string(reader);
    function->module = string(reader);
    function->file = string(reader);
}

static void read_node(struct reader *reader) {
    struct recording *recording = reader->recording;
    struct node node = {.parent = index_below(reader, recording->node_count)};
    node.depth = recording->nodes[node.parent].depth + 1;
    node.frame.function =
        &recording->functions[index_below(reader, recording->function_count)]->function;
    node.frame.file = string(reader);
    node.frame.line = (unsigned)number(reader, UINT32_MAX);
    node.inlined = number(reader, 1);
    reader->damaged |= node.depth > RECORDING_MAX_DEPTH;
    *APPEND(recording->nodes, recording->node_count) = node;
}

static void read_lock_name(struct reader *reader) {
    struct lock_name *name =
        APPEND(reader->recording->lock_names, reader->recording->lock_name_count);
    name->name = string(reader);
    name->file = string(reader);
    name->line = (unsigned)number(reader, UINT32_MAX);
}

static void read_region(struct reader *reader) {
    struct recorded_region *region =
        &reader->recording->regions[index_below(reader, RECORDING_MAX_REGIONS)];
    region->name = string(reader);
    region->entries = number(reader, INT64_MAX);
    region->progress = number(reader, INT64_MAX);
}

static void read_calls(struct reader *reader) {
    uint32_t function = index_below(reader, reader->recording->function_count);
    reader->recording->functions[function]->calls += number(reader, INT64_MAX);
}

static void read_end(struct reader *reader) {
    struct recording *recording = reader->recording;
    recording->ended = true;
    recording->real_ns = (int64_t)number(reader, MOST_NS);
    recording->projected_ns = (vtime_t)number(reader, MOST_NS);
    recording->tail_ns = (vtime_t)number(reader, MOST_NS);
}

static void read_records(struct reader *reader) {
    static void (*const readers[])(struct reader *) = {
        [TAG_STRING] = read_string,     [TAG_MACHINE] = read_machine,
        [TAG_ARGUMENT] = read_argument, [TAG_FUNCTION] = read_function,
        [TAG_NODE] = read_node,         [TAG_LOCK_NAME] = read_lock_name,
        [TAG_REGION] = read_region,     [TAG_CALLS] = read_calls,
        [TAG_WARNING] = read_warning,   [TAG_END] = read_end};
    while (reader->next < reader->end && !reader->damaged) {
        size_t tag = index_below(reader, COUNT_OF(readers));
        if (tag > 0 && tag < EVENT_TYPES) {
            read_event(reader, (uint8_t)tag);
        } else if (readers[tag]) {
            readers[tag](reader);
        } else {
            reader->damaged = true;
        }
    }
}

/* Returns whether the bytes end inside a frame. */
static bool read_frames(struct reader *reader, const uint8_t *bytes, size_t size) {
    ZSTD_DCtx *context = must_have(ZSTD_createDCtx());
    uint8_t *buffer = must_allocate(RECORDING_MAX_FRAME, 1);
    bool cut = false;
    while (size && !reader->damaged && !cut) {
        size_t packed = ZSTD_findFrameCompressedSize(bytes, size);
        cut = ZSTD_getErrorCode(packed) == ZSTD_error_srcSize_wrong;
        size_t unpacked =
            ZSTD_isError(packed)
                ? packed
                : ZSTD_decompressDCtx(context, buffer, RECORDING_MAX_FRAME, bytes, packed);
        if (ZSTD_isError(unpacked)) {
            reader->damaged = !cut;
            break;
        }
        reader->next = buffer;
        reader->end = buffer + unpacked;
        read_records(reader);
        bytes += packed;
        size -= packed;
    }
    free(buffer);
    ZSTD_freeDCtx(context);
    return cut;
}

static void begin(struct recording *recording) {
    *recording = (struct recording){.thread_count = 1, .key_count = 1};
    APPEND(recording->events, recording->event_count);
    *APPEND(recording->strings, recording->string_count) = must_have(strdup(""));
    *APPEND(recording->lock_names, recording->lock_name_count) = (struct lock_name){"", "", 0};
    const struct function *none = &add_function(recording)->function;
    APPEND(recording->nodes, recording->node_count)->frame = (struct frame){none, "", 0};
}

bool recording_parse(struct recording *recording, const void *bytes, size_t size, const char *name,
                     struct error *error) {
    begin(recording);
    if (size < RECORDING_HEADER_SIZE || memcmp(bytes, RECORDING_MAGIC, RECORDING_MAGIC_SIZE) != 0) {
        return FAIL(error, STATUS_USAGE, "%s is damaged, or is not a Warpsight recording", name);
    }
    uint32_t format;
    memcpy(&format, (const char *)bytes + RECORDING_MAGIC_SIZE, sizeof format);
    if (format > RECORDING_FORMAT) {
        return FAIL(
            error, STATUS_USAGE,
            "%s has format %u, newer than the %d that this version reads; upgrade Warpsight", name,
            format, RECORDING_FORMAT);
    }
    struct reader reader = {.recording = recording,
                            .damaged = format == 0,
                            .times = must_grow(NULL, 0, sizeof(struct times))};
    bool cut = read_frames(&reader, (const uint8_t *)bytes + RECORDING_HEADER_SIZE,
                           size - RECORDING_HEADER_SIZE);
    free(reader.times);
    if (reader.damaged || (cut && recording->ended)) {
        return FAIL(error, STATUS_USAGE, "%s is damaged; profile the program again", name);
    }
    recording_respell(recording);
    return (recording->cores && recording->event_count > 1) ||
           FAIL(error, STATUS_USAGE,
                "%s was cut short before its first event; profile the program again", name);
}

bool recording_load(struct recording *recording, const char *path, struct error *error) {
    *recording = (struct recording){0};
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0) {
        return FAIL(error, STATUS_USAGE,
                    "cannot read %s: %s; `warpsight profile -o DIR` stores a recording", path,
                    strerror(errno));
    }
    size_t size = S_ISREG(status.st_mode) ? (size_t)status.st_size : 0;
    void *bytes = size ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0) : NULL;
    bool loaded = bytes != MAP_FAILED
                      ? recording_parse(recording, bytes, size, path, error)
                      : FAIL(error, STATUS_FAILED, "cannot read %s: %s", path, strerror(errno));
    if (bytes && bytes != MAP_FAILED) {
        munmap(bytes, size);
    }
    close(file);
    return loaded;
}

void recording_free(struct recording *recording) {
    for (size_t index = 0; index < recording->string_count; index++) {
        free(recording->strings[index]);
    }
    for (size_t index = 0; index < recording->function_count; index++) {
        free(recording->functions[index]);
    }
    free(recording->strings);
    free(recording->functions);
    free(recording->events);
    free(recording->kernel_waits);
    free(recording->nodes);
    free(recording->lock_names);
    free(recording->arguments);
    free(recording->warnings);
    *recording = (struct recording){0};
}

size_t recording_frames(const struct recording *recording, uint32_t node,
                        struct frame frames[RECORDING_MAX_DEPTH]) {
    size_t count = 0;
    for (; node; node = recording->nodes[node].parent) {
        frames[count++] = recording->nodes[node].frame;
    }
    return count;
}
