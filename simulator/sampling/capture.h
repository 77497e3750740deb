/* Copies a process that this one traces, and that is stopped. */
#ifndef SIMULATOR_SAMPLING_CAPTURE_H
#define SIMULATOR_SAMPLING_CAPTURE_H

#include "simulator/sampling/livepoint.h"

#include <sys/types.h>
#include <time.h>

/* Where snapshots keep their pages: in one file, or in those that the program has mapped. Of a file
 * that is not code, pages that it has in memory are copied. All but `file` starts as zero. */
struct spool {
    int file;
    uint64_t end;
    struct spooled_file {
        uint64_t device;
        uint64_t inode;
        uint64_t size;
        struct timespec changed_at;
        int file; /* negative if it could not be opened */
        bool is_elf;
        bool has_code;
    } * files;
    size_t file_count;
};

/* Gives back the room of a snapshot that is no longer wanted. */
void spool_drop(const struct spool *spool, const struct livepoint *snapshot);
/* Takes out of a snapshot the pages of files that have changed since. */
void spool_drop_changed(const struct spool *spool, struct livepoint *snapshot);
void spool_free(struct spool *spool);

/* A system call that was interrupted starts again. */
bool capture_thread(pid_t thread, struct cpu *cpu, struct error *error);

/* All of a zeroed snapshot but its threads. Pages that cannot be read are left out. */
bool capture_memory(pid_t thread, struct spool *spool, struct livepoint *snapshot,
                    struct error *error);

/* Reads a process's memory; `thread` points to the id of one of its threads. */
bool capture_peek(void *thread, uint64_t address, void *bytes, size_t size);

#endif
