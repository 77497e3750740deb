/* Writes a recording, to memory and as it goes to a file. It defines each string, function and
 * stack when that is first used, and numbers threads and keys. */
#ifndef TOOLS_ANALYSIS_WRITER_H
#define TOOLS_ANALYSIS_WRITER_H

#include "tools/analysis/recording.h"

struct writer;

/* Takes over `file`, which may be -1. */
struct writer *writer_new(int file);
void writer_free(struct writer *writer);

void writer_machine(struct writer *writer, unsigned cores, unsigned host_cores,
                    bool has_kernel_waits, const struct costs *costs);
void writer_argument(struct writer *writer, const char *text);
void writer_warning(struct writer *writer, const char *text);
void writer_region(struct writer *writer, uint32_t index, const struct recorded_region *region);

/* These return numbers for later records. A program that is rebuilt between two runs
 * keeps its functions. */
uint32_t writer_function(struct writer *writer, const struct function *function,
                         enum detail detail);
uint32_t writer_node(struct writer *writer, uint32_t parent, uint32_t function, const char *file,
                     unsigned line, bool inlined);
uint32_t writer_lock_name(struct writer *writer, const struct lock_name *name);

void writer_calls(struct writer *writer, uint32_t function, uint64_t count);

/* Threads and keys are any numbers here; `label` is one that this writer gave. */
void writer_event(struct writer *writer, const struct event *event);

void writer_end(struct writer *writer, int64_t real_ns, vtime_t projected_ns, vtime_t tail_ns);

/* Ends a frame, so that all before it outlives the process. */
void writer_flush(struct writer *writer);

/* The whole recording as of the last flush, even if the file is not. */
const void *writer_bytes(const struct writer *writer, size_t *size);

/* The error that cut the file short, or zero. */
int writer_failure(const struct writer *writer);

#endif
