/* Lets a script question a space: `probe PROGRAM [ARG...]` or `probe --files PATH...`. Each line of
 * input is a command and its argument, and each line of output is the answer in JSON. */
#include "tests/symbols/tracee.h"
#include "tools/analysis/space_private.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

struct probe {
    struct tracee tracee;
    struct space *space;
    const char *const *paths;
    size_t path_count;
};

static json_t *number(uint64_t value) { return json_integer((json_int_t)value); }

static json_t *describe_function(struct probe *probe, const struct function *function) {
    static const char *const origins[] = {"program", "system", "runtime"};
    static const char *const details[] = {"none", "symbols", "lines"};
    return json_pack(
        "{si ss ss ss ss ss ss ss si ss}", "id", function->id, "origin", origins[function->origin],
        "name", function->name, "signature", function->signature, "symbol", function->symbol,
        "spelling", function->spelling, "module", function->module, "source", function->file,
        "defined", function->line, "detail", details[space_detail(probe->space, function)]);
}

static json_t *describe_error(const struct error *error, bool ambiguous) {
    return json_pack("{ss si sb}", "error", error->text, "status", error->status, "ambiguous",
                     ambiguous);
}

static json_t *describe_stack(struct probe *probe, const struct snapshot *snapshot) {
    const struct place *places[SPACE_MAX_DEPTH];
    bool whole;
    size_t count = space_unwind(probe->space, snapshot, places, &whole);
    json_t *frames = json_array();
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < places[i]->count; j++) {
            const struct frame *frame = &places[i]->frames[j];
            json_t *item = describe_function(probe, frame->function);
            json_object_update_new(item, json_pack("{ss si si sb}", "file", frame->file, "line",
                                                   frame->line, "place", places[i]->id, "inlined",
                                                   j + 1 < places[i]->count));
            json_array_append_new(frames, item);
        }
    }
    return json_pack("{so sb}", "frames", frames, "whole", whole);
}

static json_t *next(struct probe *probe, __attribute__((unused)) const char *argument) {
    return tracee_run(&probe->tracee) ? describe_stack(probe, probe->tracee.snapshot) : json_null();
}

/* The stack again, with at most this many of its bytes. */
static json_t *cut(struct probe *probe, const char *argument) {
    struct snapshot *snapshot = probe->tracee.snapshot;
    size_t size = strtoul(argument, NULL, 10);
    if (!snapshot) {
        return NULL;
    }
    size = size < snapshot->stack_size ? size : snapshot->stack_size;
    struct snapshot *copy = must_allocate(1, sizeof *copy + size);
    memcpy(copy, snapshot, sizeof *copy + size);
    copy->stack_size = size;
    json_t *answer = describe_stack(probe, copy);
    free(copy);
    return answer;
}

/* Every chain of functions up to the next int3, and whether it was always whole. */
static json_t *steps(struct probe *probe, __attribute__((unused)) const char *argument) {
    json_t *chains = json_object();
    while (tracee_step(&probe->tracee)) {
        const struct place *places[SPACE_MAX_DEPTH];
        bool whole;
        size_t count = space_unwind(probe->space, probe->tracee.snapshot, places, &whole);
        char chain[4096] = "";
        for (size_t i = 0, used = 0; i < count && used < sizeof chain; i++) {
            used += (size_t)snprintf(chain + used, sizeof chain - used, "%s%s", i ? ";" : "",
                                     places[i]->frames[places[i]->count - 1].function->name);
        }
        json_t *before = json_object_get(chains, chain);
        json_object_set_new(chains, chain, json_boolean(whole && !json_is_false(before)));
    }
    return chains;
}

static uint64_t draw(uint64_t *seed) {
    *seed = *seed * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return *seed ^ *seed >> 29;
}

/* Unwinds that many copies of the snapshot, in which words have been moved about or made up. */
static json_t *garble(struct probe *probe, const char *argument) {
    enum { WORDS = 256 };
    const struct snapshot *snapshot = probe->tracee.snapshot;
    size_t size = sizeof *snapshot + WORDS * sizeof(uint64_t);
    uint64_t *words = must_allocate(1, size);
    size_t word_count = size / sizeof *words;
    uint64_t seed = 1;
    size_t least = SIZE_MAX;
    size_t most = 0;
    for (size_t round = strtoul(argument, NULL, 10); round > 0; round--) {
        memcpy(words, snapshot, size);
        for (size_t i = draw(&seed) % word_count; i > 0; i--) {
            uint64_t other = words[draw(&seed) % word_count] + draw(&seed) % 4096 * (i % 2);
            words[draw(&seed) % word_count] = i % 7 ? other : draw(&seed);
        }
        ((struct snapshot *)words)->stack_size = WORDS * sizeof *words;
        const struct place *places[SPACE_MAX_DEPTH];
        bool whole;
        size_t count = space_unwind(probe->space, (struct snapshot *)words, places, &whole);
        least = count < least ? count : least;
        most = count > most ? count : most;
    }
    free(words);
    return json_pack("[oo]", number(least), number(most));
}

static json_t *find(struct probe *probe, const char *pattern) {
    struct error error;
    bool ambiguous;
    const struct function *function =
        space_find_function(probe->space, pattern, "the subject", &ambiguous, &error);
    return function ? describe_function(probe, function) : describe_error(&error, ambiguous);
}

static json_t *entries(struct probe *probe, const char *pattern) {
    static const char *const kinds[] = {"not", "patchable", "calls", "mcount"};
    struct error error;
    const struct function *function =
        space_find_function(probe->space, pattern, "the subject", NULL, &error);
    if (!function) {
        return describe_error(&error, false);
    }
    struct entries found = space_entries(probe->space, function);
    json_t *items = json_array();
    for (size_t i = 0; i < found.count; i++) {
        const struct entry *entry = &found.items[i];
        uint8_t bytes[32];
        json_t *patch = json_array();
        size_t size = tracee_read(&probe->tracee, entry->patch_at, bytes, entry->patch_size);
        for (size_t j = 0; j < size; j++) {
            json_array_append_new(patch, number(bytes[j]));
        }
        bool own = space_function_at(probe->space, entry->code.from) == function &&
                   space_function_at(probe->space, entry->code.to - 1) == function;
        json_array_append_new(items, json_pack("{so so so sb}", "from", number(entry->code.from),
                                               "patch_at", number(entry->patch_at), "patch", patch,
                                               "own", own));
    }
    return json_pack("{ss sb so}", "kind", kinds[found.instrumentation], "also_inlined",
                     found.also_inlined, "items", items);
}

static json_t *line(struct probe *probe, const char *argument) {
    char *file;
    unsigned wanted = (unsigned)strtoul(argument, &file, 10);
    struct error error;
    return space_check_line(probe->space, file + 1, wanted, "the subject", &error)
               ? json_object()
               : describe_error(&error, false);
}

static json_t *variable(struct probe *probe, const char *name) {
    struct span spans[8];
    struct error error;
    size_t count =
        space_find_variable(probe->space, name, "the subject", spans, COUNT_OF(spans), &error);
    json_t *items = json_array();
    for (size_t i = 0; i < count; i++) {
        struct span span = {0};
        const char *back = space_variable_at(probe->space, spans[i].to - 1, &span);
        json_array_append_new(items,
                              json_pack("{ss? so so}", "name", back, "from", number(span.from),
                                        "size", number(span.to - span.from)));
    }
    json_t *answer = count ? json_object() : describe_error(&error, false);
    json_object_set_new(answer, "items", items);
    return answer;
}

static json_t *refresh(struct probe *probe, __attribute__((unused)) const char *argument) {
    bool changed = space_refresh(probe->space);
    return json_pack("{sb si}", "changed", changed, "generation", space_generation(probe->space));
}

static json_t *register_value(struct probe *probe, const char *argument) {
    return number(probe->tracee.snapshot->registers[strtoul(argument, NULL, 10)]);
}

static bool same(const struct function *a, const struct function *b) {
    return b && strcmp(a->signature, b->signature) == 0 && strcmp(a->file, b->file) == 0 &&
           a->line == b->line && strcmp(a->module, b->module) == 0 &&
           (a->line || space_routine(a)->address == space_routine(b)->address);
}

/* Names every Nth byte of the files' code. Gives the number of functions met, and the spellings
 * that do not lead back to them, either among these or in a space that has seen no address. */
static json_t *sweep(struct probe *probe, const char *argument) {
    size_t stride = strtoul(argument, NULL, 10);
    const struct function **functions = NULL;
    size_t count = 0;
    for (size_t i = 0; i < probe->space->maps.module_count; i++) {
        struct module *module = probe->space->maps.modules[i].module;
        for (uint64_t at = 0; at < module->code.to - module->code.from && at < module->file.size;
             at += stride) {
            struct frame frames[MODULE_MAX_FRAMES];
            for (size_t j = module_frames_at(module, module->code.from + at, frames); j-- > 0;) {
                struct routine *routine = space_routine(frames[j].function);
                if (!routine->published) {
                    *SPACE_APPEND(functions, count) = space_publish(probe->space, routine);
                }
            }
        }
    }
    struct space *later = space_of_files(probe->paths, probe->path_count);
    json_t *wrong = json_array();
    for (size_t i = 0; i < count; i++) {
        struct error error;
        const char *spelling = functions[i]->spelling;
        const struct function *found = space_find_function(later, spelling, "", NULL, &error);
        if (!same(functions[i], found) ||
            function_select(functions, count, spelling, "", NULL, &error) != functions[i]) {
            json_array_append_new(wrong, json_string(spelling));
        }
    }
    space_free(later);
    free(functions);
    return json_pack("{so so}", "count", number(count), "wrong", wrong);
}

/* Takes the executable for a stopped process at every Nth address, to exercise its records. */
static json_t *records(struct probe *probe, const char *argument) {
    enum { WORDS = 64 };
    const struct module *module = probe->space->maps.modules[0].module;
    struct snapshot *snapshot = must_allocate(1, sizeof *snapshot + WORDS * sizeof(uint64_t));
    snapshot->stack_address = snapshot->registers[SNAPSHOT_SP] = UINT64_C(1) << 40;
    snapshot->stack_size = WORDS * sizeof(uint64_t);
    size_t stride = strtoul(argument, NULL, 10);
    size_t wholes = 0;
    for (uint64_t at = 0; at < module->code.to - module->code.from && at < module->file.size;
         at += stride) {
        const struct place *places[SPACE_MAX_DEPTH];
        bool whole;
        snapshot->registers[SNAPSHOT_IP] = module->code.from + at;
        space_unwind(probe->space, snapshot, places, &whole);
        space_entries(probe->space, places[0]->frames[0].function);
        wholes += whole;
    }
    free(snapshot);
    return number(wholes);
}

static double now_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

/* Runs to the next int3, and times the first unwinding there and the mean of many more. */
static json_t *time_unwinding(struct probe *probe, const char *argument) {
    const struct place *places[SPACE_MAX_DEPTH];
    bool whole;
    size_t rounds = strtoul(argument, NULL, 10);
    tracee_run(&probe->tracee);
    double start_us = now_us();
    size_t depth = space_unwind(probe->space, probe->tracee.snapshot, places, &whole);
    double first_us = now_us();
    for (size_t i = 0; i < rounds; i++) {
        space_unwind(probe->space, probe->tracee.snapshot, places, &whole);
    }
    return json_pack("{so sf sf}", "depth", number(depth), "first_us", first_us - start_us,
                     "warm_us", (now_us() - first_us) / (double)rounds);
}

static json_t *answer(struct probe *probe, char *text) {
    static const struct {
        const char *name;
        json_t *(*run)(struct probe *, const char *);
    } commands[] = {
        {"next", next},           {"cut", cut},           {"steps", steps},
        {"garble", garble},       {"find", find},         {"entries", entries},
        {"line", line},           {"variable", variable}, {"refresh", refresh},
        {"sweep", sweep},         {"records", records},   {"register", register_value},
        {"time", time_unwinding},
    };
    const char *name = strsep(&text, " ");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(name, commands[i].name) == 0) {
            return commands[i].run(probe, text ? text : "");
        }
    }
    return NULL;
}

int main(int count, char **arguments) {
    struct probe probe = {0};
    if (count < 2) {
        return STATUS_USAGE;
    }
    if (strcmp(arguments[1], "--files") == 0) {
        probe.paths = (const char *const *)arguments + 2;
        probe.path_count = (size_t)count - 2;
        probe.space = space_of_files(probe.paths, probe.path_count);
    } else {
        tracee_start(&probe.tracee, arguments + 1);
        probe.space = space_of_process(probe.tracee.pid);
    }
    for (char text[8192]; fgets(text, sizeof text, stdin);) {
        text[strcspn(text, "\n")] = '\0';
        json_t *result = answer(&probe, text); /* null also for text that is not UTF-8 */
        json_dumpf(result ? result : json_null(), stdout, JSON_ENCODE_ANY);
        json_decref(result);
        putchar('\n');
        fflush(stdout);
    }
    tracee_end(&probe.tracee);
    space_free(probe.space);
    return STATUS_OK;
}
