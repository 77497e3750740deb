#include "tools/analysis/recorder.h"

#include "tools/analysis/target.h"

#include <stdlib.h>
#include <string.h>

struct stack {
    const struct place *places[SPACE_MAX_DEPTH];
    size_t count;
    bool whole;
};

static bool is_ours(const struct place *place) {
    return place->frames[0].function->origin == ORIGIN_RUNTIME;
}

/* Of the runtime's frames it keeps only the wrapper that the program called, and only if the stack
 * ends in the runtime. A stack too deep for a recording loses its outer frames. */
static void unwind(struct space *space, const struct snapshot *snapshot, struct stack *stack) {
    size_t count = space_unwind(space, snapshot, stack->places, &stack->whole);
    size_t first = 0;
    while (first + 1 < count && is_ours(stack->places[first]) &&
           is_ours(stack->places[first + 1])) {
        first++;
    }
    size_t frames = 0;
    stack->count = 0;
    for (size_t index = first; index < count; index++) {
        const struct place *place = stack->places[index];
        frames += place->count;
        if (frames <= RECORDING_MAX_DEPTH && (index == first || !is_ours(place))) {
            stack->places[stack->count++] = place;
        }
    }
}

static size_t flatten(const struct stack *stack, struct frame frames[RECORDING_MAX_DEPTH]) {
    size_t count = 0;
    for (size_t index = 0; index < stack->count; index++) {
        const struct place *place = stack->places[index];
        memcpy(frames + count, place->frames, place->count * sizeof *frames);
        count += place->count;
    }
    return count;
}

size_t recorder_frames(struct space *space, const struct snapshot *snapshot,
                       struct frame frames[RECORDING_MAX_DEPTH]) {
    struct stack stack;
    unwind(space, snapshot, &stack);
    return flatten(&stack, frames);
}

static uint32_t function_number(struct recorder *recorder, struct space *space,
                                const struct function *function) {
    return writer_function(recorder->writer, function, space_detail(space, function));
}

static uint32_t node_of(struct recorder *recorder, struct space *space, const struct stack *stack) {
    uint32_t node = 0;
    for (size_t index = stack->count; index-- > 0;) {
        const struct place *place = stack->places[index];
        uint32_t *known = map_at(&recorder->nodes_of_places, (uint64_t)node << 32 | place->id);
        for (uint32_t depth = place->count; !*known && depth-- > 0;) {
            const struct frame *frame = &place->frames[depth];
            node = writer_node(recorder->writer, node,
                               function_number(recorder, space, frame->function), frame->file,
                               frame->line, depth + 1 < place->count);
        }
        node = *known = *known ? *known : node;
    }
    return node;
}

const char *recorder_variable(struct space *space, uint64_t key) {
    enum { SHARED_BIT = 62 };
    uint64_t address = key & ((UINT64_C(1) << STREAM_ADDRESS_BITS) - 1);
    return key >> SHARED_BIT ? NULL : space_variable_at(space, address, NULL);
}

/* A variable's name wins over that of the place where it was first used. */
static void name_lock(struct recorder *recorder, struct space *space, uint64_t key, uint32_t label,
                      const struct stack *stack) {
    struct frame frames[RECORDING_MAX_DEPTH];
    const struct frame *user = target_lock_user(frames, flatten(stack, frames));
    const char *variable = recorder_variable(space, key);
    char *place = target_lock_name(user);
    struct lock_name name = {place, user ? user->file : "", user ? user->line : 0};
    recorder->names_of_labels[label] = writer_lock_name(recorder->writer, &name);
    if (variable) {
        name.name = variable;
        *map_at(&recorder->names_of_locks, map_combine(key, label)) =
            writer_lock_name(recorder->writer, &name);
    }
    free(place);
}

static uint32_t name_of_lock(struct recorder *recorder, struct space *space, uint64_t key,
                             uint32_t label) {
    uint32_t *name = map_at(&recorder->names_of_locks, map_combine(key, label));
    if (!*name) {
        const char *variable = recorder_variable(space, key);
        *name = variable ? writer_lock_name(recorder->writer, &(struct lock_name){variable, "", 0})
                         : recorder->names_of_labels[label];
    }
    return *name;
}

static void write_region(struct recorder *recorder, uint32_t index,
                         const struct session_region *shared) {
    struct session_region region = *shared;
    region.name[SESSION_NAME_SIZE - 1] = '\0';
    writer_region(
        recorder->writer, index,
        &(struct recorded_region){region.name, region.totals.entries, region.totals.progress});
}

void recorder_add(struct recorder *recorder, struct space *space, struct event event,
                  const struct snapshot *snapshot) {
    struct stack stack;
    stack.count = 0;
    stack.whole = false;
    /* Before the window, only the stacks that later events rely on are needed. */
    enum excerpt_state state = recorder->excerpt.state;
    if (snapshot &&
        (event.type != EVENT_SAMPLE || state == EXCERPT_WHOLE || state == EXCERPT_OPEN)) {
        unwind(space, snapshot, &stack);
    }
    for (uint64_t fresh = event.regions & ~recorder->regions_named; fresh; fresh &= fresh - 1) {
        uint32_t index = (uint32_t)__builtin_ctzll(fresh);
        write_region(recorder, index, &recorder->session->regions[index]);
    }
    recorder->regions_named |= event.regions;
    uint32_t label = event.label;
    event.label = node_of(recorder, space, &stack);
    if (event_is_about_lock(&event)) {
        event.label = name_of_lock(recorder, space, event.key, label % STREAM_LABELS);
    } else if (event.type == EVENT_LOCK_USE) {
        name_lock(recorder, space, event.key, label % STREAM_LABELS, &stack);
    } else if (event.type == EVENT_WAITED && label) {
        uint32_t *usual =
            map_at(&recorder->nodes_of_sites, map_combine(space_lineage(space), label));
        event.label = *usual = snapshot ? event.label : *usual;
    } else if (event.type == EVENT_SAMPLE) {
        /* A marker's way into the runtime has no caller, and its time is not the program's. */
        bool counts = stack.count > 1 || (stack.count && !is_ours(stack.places[0]));
        event.amount = counts ? event.amount : 0;
        recorder->samples += counts;
        recorder->partial_stacks += counts && !stack.whole;
    }
    /* Every event is written, since causes count them. */
    event.type = event.type && event.type < EVENT_TYPES ? event.type : EVENT_WAKE;
    excerpt_add(&recorder->excerpt, recorder->writer, event);
}

void recorder_take_calls(struct recorder *recorder, struct space *space) {
    const struct session *session = recorder->session;
    if (!recorder->writer || !session->counts_calls || recorder->excerpt.state != EXCERPT_WHOLE) {
        return;
    }
    if (!recorder->calls_taken) {
        recorder->calls_taken = must_allocate(COUNT_OF(session->calls), sizeof(uint64_t));
    }
    for (size_t index = 0; index < COUNT_OF(session->calls); index++) {
        struct call_count calls = session->calls[index];
        uint64_t *taken = &recorder->calls_taken[index];
        const struct function *function =
            calls.count > *taken ? space_function_at(space, calls.address) : NULL;
        if (function) {
            writer_calls(recorder->writer, function_number(recorder, space, function),
                         calls.count - *taken);
            *taken = calls.count;
        }
    }
}

void recorder_finish(struct recorder *recorder, const struct session_region *regions,
                     size_t count) {
    for (uint32_t index = 0; index < count; index++) {
        write_region(recorder, index, &regions[index]);
    }
}

void recorder_free(struct recorder *recorder) {
    free(recorder->calls_taken);
    excerpt_free(&recorder->excerpt);
    map_free(&recorder->nodes_of_places);
    map_free(&recorder->nodes_of_sites);
    map_free(&recorder->names_of_locks);
}
