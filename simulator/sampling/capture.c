#include "simulator/sampling/capture.h"

#include "simulator/sampling/mappings.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <time.h>
#include <unistd.h>

/* The kernel's own errors for a call that it will start again. */
enum { FIRST_RESTART = 512, LAST_RESTART = 516, SYSCALL_LENGTH = 2 };

bool capture_thread(pid_t thread, struct cpu *cpu, struct error *error) {
    struct user_regs_struct user;
    struct iovec xstate = {cpu->xstate, sizeof cpu->xstate};
    *cpu = (struct cpu){0};
    if (ptrace(PTRACE_GETREGS, thread, NULL, &user) != 0 ||
        ptrace(PTRACE_GETREGSET, thread, (void *)NT_X86_XSTATE, &xstate) != 0) {
        return FAIL(error, STATUS_FAILED, "cannot read the registers of thread %d: %s", thread,
                    strerror(errno));
    }
    const uint64_t gprs[GPRS] = {user.rax, user.rcx, user.rdx, user.rbx, user.rsp, user.rbp,
                                 user.rsi, user.rdi, user.r8,  user.r9,  user.r10, user.r11,
                                 user.r12, user.r13, user.r14, user.r15};
    memcpy(cpu->gprs, gprs, sizeof gprs);
    cpu->pc = user.rip;
    cpu->flags = user.eflags;
    cpu->fs_base = user.fs_base;
    if ((int64_t)user.orig_rax >= 0 && -user.rax >= FIRST_RESTART && -user.rax <= LAST_RESTART) {
        cpu->gprs[GPR_AX] = user.orig_rax;
        cpu->pc -= SYSCALL_LENGTH;
    }
    cpu_normalise(cpu);
    return true;
}

bool capture_peek(void *thread, uint64_t address, void *bytes, size_t size) {
    return process_vm_readv(*(pid_t *)thread, &(struct iovec){bytes, size}, 1,
                            &(struct iovec){(void *)address, size}, 1, 0) == (ssize_t)size;
}

struct copier {
    pid_t thread;
    int pagemap;
    struct spool *spool;
    struct livepoint *snapshot;
    int failure; /* an errno from writing */
};

static void add_extent(struct livepoint *snapshot, struct extent extent) {
    struct extent *last =
        snapshot->extent_count ? &snapshot->extents[snapshot->extent_count - 1] : NULL;
    if (last && last->from + last->size == extent.from && last->file == extent.file &&
        last->rights == extent.rights &&
        (extent.file == EXTENT_ZEROES || last->position + last->size == extent.position)) {
        last->size += extent.size;
    } else {
        *APPEND(snapshot->extents, snapshot->extent_count) = extent;
    }
}

static void copy_pages(struct copier *copier, uint64_t from, uint64_t to, unsigned rights) {
    static uint8_t pages[64 * MEMORY_PAGE];
    struct spool *spool = copier->spool;
    for (uint64_t at = from; at < to && !copier->failure;) {
        size_t wanted = to - at < sizeof pages ? to - at : sizeof pages;
        ssize_t size = process_vm_readv(copier->thread, &(struct iovec){pages, wanted}, 1,
                                        &(struct iovec){(void *)at, wanted}, 1, 0);
        if (size < MEMORY_PAGE) {
            at += MEMORY_PAGE;
            continue;
        }
        ssize_t written = pwrite(spool->file, pages, (size_t)size, (off_t)spool->end);
        copier->failure = written == size ? 0 : written < 0 ? errno : ENOSPC;
        add_extent(copier->snapshot,
                   (struct extent){at, (uint64_t)size, spool->end, spool->file, rights});
        spool->end += (uint64_t)size;
        at += (uint64_t)size;
    }
}

static const struct spooled_file *file_of(struct spool *spool, const struct mapping *mapping) {
    enum { MOST_FILES = 512 };
    if (!mapping->inode) {
        return NULL;
    }
    size_t index = 0;
    while (index < spool->file_count && (spool->files[index].inode != mapping->inode ||
                                         spool->files[index].device != mapping->device)) {
        index++;
    }
    if (index == spool->file_count) {
        struct stat status = {0};
        bool same = index < MOST_FILES && stat(mapping->path, &status) == 0 &&
                    S_ISREG(status.st_mode) && status.st_ino == mapping->inode;
        int file = same ? open(mapping->path, O_RDONLY | O_CLOEXEC) : -1;
        char magic[SELFMAG];
        *APPEND(spool->files, spool->file_count) =
            (struct spooled_file){.device = mapping->device,
                                  .inode = mapping->inode,
                                  .size = (uint64_t)status.st_size,
                                  .changed_at = status.st_mtim,
                                  .file = file,
                                  .is_elf = file >= 0 && read(file, magic, SELFMAG) == SELFMAG &&
                                            memcmp(magic, ELFMAG, SELFMAG) == 0};
    }
    spool->files[index].has_code |= (mapping->rights & RIGHT_EXECUTE) != 0;
    return spool->files[index].file < 0 ? NULL : &spool->files[index];
}

enum source { FROM_PROCESS, FROM_FILE, FROM_ZEROES, FROM_NOWHERE };

/* Reading a page that is absent would make the program's kernel supply it. */
static enum source source_of(const struct mapping *mapping, const struct spooled_file *file,
                             uint64_t at, uint64_t entry) {
    enum { FILE_PAGE = 61, SWAPPED = 62, MOST_READ_IN = 64 << 20 };
    bool present = entry >> SWAPPED;
    if (file && (!present || (file->is_elf && !mapping->shared && entry >> FILE_PAGE & 1)) &&
        mapping->offset + at - mapping->from + MEMORY_PAGE <= file->size) {
        return FROM_FILE;
    }
    if (present || ((mapping->inode || (mapping->rights & RIGHT_EXECUTE)) &&
                    mapping->to - mapping->from <= MOST_READ_IN)) {
        return FROM_PROCESS;
    }
    return mapping->inode ? FROM_NOWHERE : FROM_ZEROES;
}

static void copy_mapping(struct copier *copier, const struct mapping *mapping) {
    static uint64_t entries[4096];
    const struct spooled_file *file = file_of(copier->spool, mapping);
    for (uint64_t from = mapping->from; from < mapping->to;
         from += COUNT_OF(entries) * MEMORY_PAGE) {
        size_t count = (mapping->to - from) / MEMORY_PAGE;
        count = count < COUNT_OF(entries) ? count : COUNT_OF(entries);
        if (pread(copier->pagemap, entries, 8 * count, (off_t)(from / MEMORY_PAGE * 8)) !=
            (ssize_t)(8 * count)) {
            copy_pages(copier, from, from + count * MEMORY_PAGE, mapping->rights);
            continue;
        }
        for (size_t first = 0, end; first < count; first = end) {
            uint64_t at = from + first * MEMORY_PAGE;
            enum source source = source_of(mapping, file, at, entries[first]);
            for (end = first + 1; end < count && source_of(mapping, file, from + end * MEMORY_PAGE,
                                                           entries[end]) == source;) {
                end++;
            }
            struct extent extent = {
                at, (end - first) * MEMORY_PAGE, mapping->offset + at - mapping->from,
                file && source == FROM_FILE ? file->file : EXTENT_ZEROES, mapping->rights};
            if (source == FROM_PROCESS) {
                copy_pages(copier, at, at + extent.size, mapping->rights);
                copier->snapshot->warmth.footprint += extent.size;
            } else if (source != FROM_NOWHERE) {
                add_extent(copier->snapshot, extent);
            }
            for (size_t page = first; source == FROM_FILE && page < end; page++) {
                copier->snapshot->warmth.footprint += (entries[page] >> 63) * MEMORY_PAGE;
            }
        }
    }
}

/* A thread may have been stopped within the vDSO. Nobody can read the pages that it needs from
 * outside, but ours are the same. */
static void copy_clock_pages(const struct copier *copier, const struct mapping *mapping) {
    struct spool *spool = copier->spool;
    char *maps = mappings_read(getpid());
    struct mapping own;
    for (const char *rest = maps; maps && mappings_next(&rest, &own);) {
        bool same = strcmp(own.path, mapping->path) == 0 &&
                    own.to - own.from == mapping->to - mapping->from;
        for (uint64_t at = 0; same && at < own.to - own.from; at += MEMORY_PAGE) {
            if (pwrite(spool->file, (const void *)(own.from + at), MEMORY_PAGE,
                       (off_t)spool->end) == MEMORY_PAGE) {
                add_extent(copier->snapshot, (struct extent){mapping->from + at, MEMORY_PAGE,
                                                             spool->end, spool->file, RIGHT_READ});
                spool->end += MEMORY_PAGE;
            }
        }
    }
    free(maps);
}

static int64_t clock_ns(clockid_t clock) {
    struct timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

bool capture_memory(pid_t thread, struct spool *spool, struct livepoint *snapshot,
                    struct error *error) {
    snapshot->realtime_ns = clock_ns(CLOCK_REALTIME);
    snapshot->monotonic_ns = clock_ns(CLOCK_MONOTONIC);
    snapshot->maps = mappings_read(thread);
    if (!snapshot->maps) {
        return FAIL(error, STATUS_FAILED, "cannot read the mappings of process %d: %s", thread,
                    strerror(errno));
    }
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/exe", thread);
    snapshot->executable = realpath(path, NULL);
    snapshot->executable = snapshot->executable ? snapshot->executable : must_have(strdup(""));
    snprintf(path, sizeof path, "/proc/%d/pagemap", thread);
    struct copier copier = {thread, open(path, O_RDONLY | O_CLOEXEC), spool, snapshot, 0};
    struct mapping mapping;
    for (const char *rest = snapshot->maps; mappings_next(&rest, &mapping);) {
        if (strncmp(mapping.path, "[vvar", strlen("[vvar")) == 0) {
            copy_clock_pages(&copier, &mapping);
        } else if ((mapping.rights & RIGHT_READ) && (int64_t)mapping.from >= 0) {
            copy_mapping(&copier, &mapping);
        }
        snapshot->heap_end = strcmp(mapping.path, "[heap]") == 0 ? mapping.to : snapshot->heap_end;
    }
    if (copier.pagemap >= 0) {
        close(copier.pagemap);
    }
    return !copier.failure ||
           FAIL(error, STATUS_FAILED, "cannot store a copy of the program's memory: %s",
                strerror(copier.failure));
}

void spool_drop(const struct spool *spool, const struct livepoint *snapshot) {
    uint64_t from = UINT64_MAX;
    uint64_t to = 0;
    for (size_t index = 0; index < snapshot->extent_count; index++) {
        const struct extent *extent = &snapshot->extents[index];
        if (extent->file == spool->file) {
            from = to ? from : extent->position;
            to = extent->position + extent->size;
        }
    }
    if (to) {
        fallocate(spool->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)from,
                  (off_t)(to - from));
    }
}

void spool_drop_changed(const struct spool *spool, struct livepoint *snapshot) {
    for (size_t index = 0; index < spool->file_count; index++) {
        const struct spooled_file *file = &spool->files[index];
        struct stat status;
        if (fstat(file->file, &status) != 0 ||
            ((uint64_t)status.st_size == file->size &&
             status.st_mtim.tv_sec == file->changed_at.tv_sec &&
             status.st_mtim.tv_nsec == file->changed_at.tv_nsec)) {
            continue;
        }
        size_t kept = 0;
        for (size_t at = 0; at < snapshot->extent_count; at++) {
            snapshot->extents[kept] = snapshot->extents[at];
            kept += snapshot->extents[at].file != file->file;
        }
        snapshot->extent_count = kept;
    }
}

void spool_free(struct spool *spool) {
    for (size_t index = 0; index < spool->file_count; index++) {
        if (spool->files[index].file >= 0) {
            close(spool->files[index].file);
        }
    }
    if (spool->file >= 0) {
        close(spool->file);
    }
    free(spool->files);
}
