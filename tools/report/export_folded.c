/* Folded stacks, as flame graph tools read them: frames from the outermost, and microseconds. */
#include "common/text.h"
#include "tools/report/exports.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

struct stack {
    char *frames;
    double cpu_ns;
};

static char *fold(const struct recording *recording, uint32_t node) {
    struct frame frames[RECORDING_MAX_DEPTH];
    size_t count = recording_frames(recording, node, frames);
    char *text = NULL;
    size_t size;
    FILE *stream = must_have(open_memstream(&text, &size));
    fputs(count ? "" : "[unknown]", stream);
    while (count--) {
        char *name = text_printable(frames[count].function->name);
        for (const char *at = name; *at; at++) {
            fprintf(stream, *at == ';' ? "\\x%02x" : "%c", *at);
        }
        fputs(count ? ";" : "", stream);
        free(name);
    }
    fclose(stream);
    return must_have(text);
}

static int by_frames(const void *a, const void *b) {
    return strcmp(((const struct stack *)a)->frames, ((const struct stack *)b)->frames);
}

void export_folded(FILE *stream, struct study *study) {
    const struct script *script = &study->script;
    struct stack *stacks = must_allocate(script->context_count, sizeof *stacks);
    size_t count = 0;
    for (size_t index = 1; index < script->context_count; index++) {
        const struct context *context = &script->contexts[index];
        stacks[count++] = (struct stack){fold(script->recording, context->node), context->cpu_ns};
    }
    qsort(stacks, count, sizeof *stacks, by_frames);
    for (size_t index = 0; index < count; index++) {
        if (index + 1 < count && by_frames(&stacks[index], &stacks[index + 1]) == 0) {
            stacks[index + 1].cpu_ns += stacks[index].cpu_ns;
        } else if (llround(stacks[index].cpu_ns / 1e3)) {
            fprintf(stream, "%s %lld\n", stacks[index].frames, llround(stacks[index].cpu_ns / 1e3));
        }
        free(stacks[index].frames);
    }
    free(stacks);
}
