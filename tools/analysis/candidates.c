#include "tools/analysis/candidates.h"

#include "common/map.h"
#include "common/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double OWN_SHARE =
    0.25; /* a function that does less of its work itself passes it on */
static const double SUBSTANTIAL =
    0.05; /* of all computing: with that much, half that share will do */
static const double NEARLY_ALL = 0.9; /* one caller or callee with this much stands for the whole */
static const double NOTABLE = 0.005;  /* of the busiest thread's time */
static const double BRANCH_SHARE = 0.1; /* of a function's time, for a caller to be told apart */
enum { LEAST_SAMPLES = 3, SPLIT_LEVELS = 8 };

/* Something that may become a candidate. */
struct lead {
    enum target_kind kind;
    const struct function *function;
    const struct function *caller;
    const char *file;
    unsigned line;
    uint32_t index;
    double total_ns;
    double in_one_thread_ns;
    double own_ns;     /* in its own lines and in system libraries */
    double inlined_ns; /* with what was inlined into it */
    uint32_t samples;
    uint32_t last_context;
    bool is_root;
    bool is_called;                 /* a system function that the program calls */
    const struct function *inlined; /* its largest inlined callee, and the time in that */
    double largest_inlined_ns;
};

struct finder {
    const struct script *script;
    const struct recording *recording;
    struct lead *leads; /* from 1; functions come first, by their numbers */
    size_t count;
    struct map places;  /* other leads */
    struct map inlined; /* by caller and callee: microseconds */
    double *peaks;      /* by context: the most that one thread spends there */
};

static struct lead *lead_at(struct finder *finder, struct lead lead, uint64_t key) {
    uint32_t *index = map_at(&finder->places, map_combine(key, lead.kind));
    if (!*index) {
        finder->leads = must_grow(finder->leads, finder->count, sizeof lead);
        finder->leads[finder->count] = lead;
        *index = (uint32_t)finder->count++;
    }
    return &finder->leads[*index];
}

/* Once for each context, however often it recurs there. */
static void credit(const struct finder *finder, struct lead *lead, uint32_t context) {
    if (lead->last_context != context) {
        lead->last_context = context;
        lead->total_ns += finder->script->contexts[context].cpu_ns;
        lead->samples += finder->script->contexts[context].samples;
        lead->in_one_thread_ns += finder->peaks[context];
    }
}

static void find_peaks(struct finder *finder) {
    const struct script *script = finder->script;
    double *sums = must_allocate(script->context_count, sizeof *sums);
    uint32_t *threads = must_allocate(script->context_count, sizeof *threads);
    finder->peaks = must_allocate(script->context_count, sizeof *finder->peaks);
    /* Parts come thread by thread. */
    for (const struct cell_part *part = script->parts + 1;
         part < script->parts + script->part_count; part++) {
        double own_ns = part->share * script->cells[part->cell].length_ns;
        sums[part->context] =
            own_ns + (threads[part->context] == part->thread ? sums[part->context] : 0);
        threads[part->context] = part->thread;
        finder->peaks[part->context] = fmax(finder->peaks[part->context], sums[part->context]);
    }
    free(threads);
    free(sums);
}

static bool is_programs(const struct node *node) {
    return node->frame.function->origin == ORIGIN_PROGRAM;
}

/* The innermost frame of the program's own, or the root. `callee` is then the one that it called.
 */
static const struct node *own_frame(const struct recording *recording, uint32_t node,
                                    const struct node **callee) {
    *callee = NULL;
    for (; node && !is_programs(&recording->nodes[node]); node = recording->nodes[node].parent) {
        *callee = recording->nodes[node].inlined ? *callee : &recording->nodes[node];
    }
    return &recording->nodes[node];
}

static void credit_own(struct finder *finder, const struct node *node, uint32_t context) {
    const struct node *nodes = finder->recording->nodes;
    double cpu_ns = finder->script->contexts[context].cpu_ns;
    const struct frame *frame = &node->frame;
    if (frame->line) {
        struct lead line = {.kind = TARGET_LINE,
                            .function = frame->function,
                            .file = frame->file,
                            .line = frame->line};
        credit(finder, lead_at(finder, line, map_combine((uintptr_t)frame->file, frame->line)),
               context);
    }
    finder->leads[frame->function->id].own_ns += cpu_ns;
    finder->leads[frame->function->id].inlined_ns += cpu_ns;
    for (; node->inlined; node = &nodes[node->parent]) {
        const struct function *callee = node->frame.function;
        struct lead *host = &finder->leads[nodes[node->parent].frame.function->id];
        uint32_t *micros =
            map_at(&finder->inlined, (uint64_t)host->function->id << 32 | callee->id);
        *micros += (uint32_t)fmin(cpu_ns / 1e3, UINT32_MAX - *micros);
        host->inlined_ns += cpu_ns;
        if (*micros * 1e3 > host->largest_inlined_ns) {
            host->largest_inlined_ns = *micros * 1e3;
            host->inlined = callee;
        }
    }
}

static void credit_context(struct finder *finder, uint32_t context) {
    const struct recording *recording = finder->recording;
    const struct context *own = &finder->script->contexts[context];
    struct lead *outermost = NULL;
    for (uint32_t node = own->node; node; node = recording->nodes[node].parent) {
        struct lead *lead = &finder->leads[recording->nodes[node].frame.function->id];
        credit(finder, lead, context);
        outermost = is_programs(&recording->nodes[node]) ? lead : outermost;
    }
    if (outermost) {
        outermost->is_root = true;
    }
    const struct node *callee;
    const struct node *node = own_frame(recording, own->node, &callee);
    if (node != recording->nodes) {
        credit_own(finder, node, context);
    }
    if (callee && node != recording->nodes) {
        finder->leads[callee->frame.function->id].is_called = true;
    }
    for (uint64_t regions = own->regions; regions; regions &= regions - 1) {
        uint32_t index = (uint32_t)__builtin_ctzll(regions);
        if (recording->regions[index].name) {
            credit(finder,
                   lead_at(finder, (struct lead){.kind = TARGET_REGION, .index = index}, index),
                   context);
        }
    }
}

/* What is inlined from one place only has its own entry. A shared helper's host needs one too. */
static bool does_work(const struct finder *finder, const struct lead *lead) {
    if (lead->function->origin != ORIGIN_PROGRAM) {
        return lead->is_called && lead->function->origin == ORIGIN_SYSTEM &&
               *lead->function->name != '[';
    }
    bool substantial = !lead->is_root && lead->own_ns >= OWN_SHARE / 2 * lead->total_ns &&
                       lead->own_ns >= SUBSTANTIAL * (double)finder->script->compute_ns;
    if (substantial || lead->own_ns >= OWN_SHARE * lead->total_ns) {
        return *lead->function->name != '[';
    }
    bool wraps = lead->inlined && lead->largest_inlined_ns >= NEARLY_ALL * lead->total_ns &&
                 lead->largest_inlined_ns >= NEARLY_ALL * finder->leads[lead->inlined->id].total_ns;
    return !lead->is_root && !wraps && lead->inlined_ns >= OWN_SHARE * lead->total_ns;
}

/* The `level`th of the program's frames outside the outermost one of `function`, or null. */
static const struct function *caller_at(const struct recording *recording, uint32_t node,
                                        const struct function *function, int level) {
    const struct function *found = NULL;
    for (int left = -1; node; node = recording->nodes[node].parent) {
        const struct node *own = &recording->nodes[node];
        if (own->frame.function == function) {
            left = level;
            found = NULL;
        } else if (is_programs(own) && left >= 0 && left-- == 0) {
            found = own->frame.function;
        }
    }
    return found;
}

/* Tells a function's callers apart, at the nearest level where there are several. */
static void split(struct finder *finder, uint32_t index) {
    const struct script *script = finder->script;
    const struct lead whole = finder->leads[index];
    for (int level = 0; level < SPLIT_LEVELS; level++) {
        size_t first = finder->count;
        for (uint32_t context = 1; context < script->context_count; context++) {
            const struct function *caller =
                caller_at(finder->recording, script->contexts[context].node, whole.function, level);
            if (caller) {
                struct lead branch = {.function = whole.function, .caller = caller};
                credit(finder,
                       lead_at(finder, branch,
                               map_combine((uint64_t)index << 32 | caller->id, (uint64_t)level)),
                       context);
            }
        }
        size_t notable = 0;
        for (size_t branch = first; branch < finder->count; branch++) {
            const struct lead *lead = &finder->leads[branch];
            notable += lead->in_one_thread_ns >= BRANCH_SHARE * whole.in_one_thread_ns;
        }
        bool splits = notable > 1;
        for (size_t branch = first; branch < finder->count; branch++) {
            struct lead *lead = &finder->leads[branch];
            lead->samples *=
                splits && lead->in_one_thread_ns >= BRANCH_SHARE * whole.in_one_thread_ns;
        }
        if (splits || first == finder->count) {
            return;
        }
    }
}

static void add_lock(struct finder *finder, uint32_t key, double held_ns, double count) {
    const struct recording *recording = finder->recording;
    uint32_t name = finder->script->locks[key].name;
    struct lead lock = {.kind = TARGET_LOCK,
                        .index = name,
                        .file = recording->lock_names[name].file,
                        .line = recording->lock_names[name].line,
                        .samples = name ? LEAST_SAMPLES : 0};
    struct lead *lead = lead_at(finder, lock, name);
    lead->total_ns += held_ns;
    /* Holds add up whichever threads make them, and each collision costs a wake-up. */
    lead->in_one_thread_ns += held_ns + count * (double)recording->costs.line_ns;
}

static void add_wait(struct finder *finder, const struct step *step) {
    const struct node *callee;
    const struct node *node = own_frame(finder->recording, step->object, &callee);
    if (node != finder->recording->nodes && !(step->flags & STEP_POLLS)) {
        const struct frame *frame = &node->frame;
        struct lead wait = {.kind = TARGET_IO,
                            .function = frame->function,
                            .file = frame->file,
                            .line = frame->line,
                            .samples = LEAST_SAMPLES};
        struct lead *lead = lead_at(finder, wait, frame->function->id);
        lead->in_one_thread_ns += (double)step->amount;
    }
}

static void find_locks_and_waits(struct finder *finder) {
    const struct script *script = finder->script;
    vtime_t position = 0;
    vtime_t *taken_at = must_allocate(finder->recording->key_count, sizeof *taken_at);
    for (const struct step *step = script->steps; step < script->steps + script->step_count;
         step++) {
        position += step->compute_ns + (step->type == STEP_SLEEP ? step->amount : 0);
        if (step->type == STEP_TAKE || step->type == STEP_FOLLOW) {
            taken_at[step->object] = position;
        } else if (step->type == STEP_GIVE) {
            add_lock(finder, step->object, (double)(position - taken_at[step->object]), 1);
        } else if (step->type == STEP_SLEEP) {
            add_wait(finder, step);
        }
    }
    for (const struct holds *holds = script->holds;
         holds && holds < script->holds + script->holds_count; holds++) {
        add_lock(finder, holds->lock, (double)holds->held_ns, holds->count);
    }
    free(taken_at);
}

/* The shortest end of a path that no other file of the recording has. */
static const char *short_path(const struct recording *recording, const char *path) {
    const char *end = basename(path);
    for (size_t index = 1; index < recording->node_count && end > path; index++) {
        const char *other = recording->nodes[index].frame.file;
        while (other != path && end > path && function_path_matches(other, end)) {
            for (end--; end > path && end[-1] != '/'; end--) {
            }
        }
    }
    return end;
}

static char *target_text(const struct recording *recording, const struct lead *lead) {
    switch (lead->kind) {
    case TARGET_FUNCTION:
        return text_format("fn:%s%s%s", lead->function->spelling, lead->caller ? "/from:" : "",
                           lead->caller ? lead->caller->spelling : "");
    case TARGET_LINE:
        return text_format("line:%s:%u", short_path(recording, lead->file), lead->line);
    case TARGET_LOCK:
        return text_format("lock:%s", recording->lock_names[lead->index].name);
    case TARGET_IO:
        return text_format("io:%s", lead->function->spelling);
    default:
        return must_have(strdup(recording->regions[lead->index].name));
    }
}

static bool make_candidate(const struct finder *finder, const struct lead *lead,
                           struct candidate *candidate) {
    const struct function *function = lead->function;
    bool declared = lead->kind == TARGET_FUNCTION;
    *candidate = (struct candidate){.target = target_text(finder->recording, lead),
                                    .function = function,
                                    .caller = lead->caller,
                                    .file = declared     ? function->file
                                            : lead->file ? lead->file
                                                         : "",
                                    .line = declared ? function->line : lead->line,
                                    .in_one_thread_ns = lead->in_one_thread_ns};
    struct target target;
    struct error error;
    if (!target_parse(candidate->target, &target, &error) || target.kind != lead->kind) {
        free(candidate->target);
        return false;
    }
    const char *after_prefix = strchr(candidate->target, ':');
    candidate->name = lead->kind == TARGET_REGION                              ? candidate->target
                      : lead->kind == TARGET_LINE || lead->kind == TARGET_LOCK ? after_prefix + 1
                                                                               : function->name;
    target.function = function;
    target.from = lead->caller;
    supposition_init(&candidate->supposition, finder->script, &target, lead->index);
    if (lead->kind == TARGET_LOCK) {
        candidate->supposition.cpu_ns = lead->total_ns;
    }
    /* A caller that is also further out in the other branches tells none of them apart. */
    if (lead->caller && NEARLY_ALL * candidate->supposition.cpu_ns > lead->total_ns) {
        candidate_free(candidate);
        return false;
    }
    return true;
}

/* A line seldom tells more than its function, so it must be twice the size for the same place. */
static double promise(const struct lead *lead) {
    double size = lead->in_one_thread_ns + lead->total_ns / 8;
    return lead->samples < LEAST_SAMPLES ? 0 : lead->kind == TARGET_LINE ? size / 2 : size;
}

static int by_promise(const void *a, const void *b) {
    return (promise(a) < promise(b)) - (promise(a) > promise(b));
}

struct candidates candidates_find(const struct script *script, size_t most) {
    const struct recording *recording = script->recording;
    struct finder finder = {.script = script, .recording = recording};
    do {
        finder.leads = must_grow(finder.leads, finder.count, sizeof *finder.leads);
        finder.leads[finder.count].function = &recording->functions[finder.count]->function;
    } while (++finder.count < recording->function_count);
    find_peaks(&finder);
    for (uint32_t context = 1; context < script->context_count; context++) {
        credit_context(&finder, context);
    }
    double busiest_ns = 0;
    for (size_t index = 1; index < recording->function_count; index++) {
        busiest_ns = fmax(busiest_ns, finder.leads[index].in_one_thread_ns);
    }
    for (uint32_t index = 1; index < recording->function_count; index++) {
        finder.leads[index].samples *= does_work(&finder, &finder.leads[index]);
        if (finder.leads[index].samples &&
            finder.leads[index].in_one_thread_ns > BRANCH_SHARE * busiest_ns) {
            split(&finder, index);
        }
    }
    find_locks_and_waits(&finder);
    qsort(finder.leads, finder.count, sizeof *finder.leads, by_promise);
    struct candidates found = {.items = must_allocate(most, sizeof *found.items)};
    for (size_t index = 0; index < finder.count && found.count < most; index++) {
        if (promise(&finder.leads[index]) > NOTABLE * busiest_ns) {
            found.count += make_candidate(&finder, &finder.leads[index], &found.items[found.count]);
        }
    }
    map_free(&finder.places);
    map_free(&finder.inlined);
    free(finder.leads);
    free(finder.peaks);
    return found;
}

void candidate_free(struct candidate *candidate) {
    supposition_free(&candidate->supposition);
    free(candidate->target);
}

double candidates_overlap(const struct script *script, const struct candidate *a,
                          const struct candidate *b) {
    const struct supposition *left = &a->supposition;
    const struct supposition *right = &b->supposition;
    if (!left->covers || !right->covers || left->kind == TARGET_IO || right->kind == TARGET_IO) {
        return a == b;
    }
    double both_ns = 0;
    for (size_t context = 1; context < script->context_count; context++) {
        both_ns +=
            left->covers[context] && right->covers[context] ? script->contexts[context].cpu_ns : 0;
    }
    return both_ns / fmax(left->cpu_ns, 1);
}
