/* Keeps count of the regions that each thread is in, and of the program's progress. A marker that
 * cannot be patched stays a NOP, and the command sees that. */
#include "common/sampled_layout.h"
#include "runtime/sites.h"

#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static __thread __attribute__((tls_model("initial-exec"))) struct {
    int32_t depths[SAMPLED_MOST_REGIONS];
    int32_t latest;
    int32_t idle;
    int32_t zero;
} own;

static int32_t offset_of(const int32_t *word) {
    return (int32_t)((const char *)word - (const char *)__builtin_thread_pointer());
}

/* By a hash of the name, which may be unloaded later. */
static int32_t *depth_of(const char *name) {
    static uint64_t keys[SAMPLED_MOST_REGIONS];
    uint64_t key = UINT64_C(0xcbf29ce484222325);
    for (; *name; name++) {
        key = (key ^ (uint8_t)*name) * UINT64_C(0x100000001b3);
    }
    for (size_t index = 0; index < SAMPLED_MOST_REGIONS; index++) {
        if (!keys[index] || keys[index] == key) {
            keys[index] = key;
            return &own.depths[index];
        }
    }
    return NULL;
}

/* Null if the command is gone, or this process may not look at its files. */
static struct sampled_board *find_board(void) {
    static struct sampled_board *board;
    const char *path = board ? NULL : getenv(SAMPLED_BOARD_ENV);
    int file = path ? open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK) : -1;
    struct stat status;
    if (file < 0) {
        return board;
    }
    /* The command's process id may be another's by now. */
    if (fstat(file, &status) == 0 && !status.st_nlink && status.st_size == sizeof *board) {
        board = mmap(NULL, sizeof *board, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        board = board == MAP_FAILED ? NULL : board;
    }
    close(file);
    return board;
}

#define CODE(at, bytes) mempcpy(at, bytes, sizeof(bytes) - 1)
#define OPERAND(at, type, value) mempcpy(at, &(type){value}, sizeof(type))

/* lea -128(%rsp), %rsp; push %rax; push %rcx; movabs $address, %rcx */
#define PROLOGUE "\x48\x8d\x64\x24\x80\x50\x51\x48\xb9"

_Static_assert(offsetof(struct tally, jump) + sizeof PROLOGUE - 1 + sizeof(void *) == TALLY_WAIT_AT,
               "the command looks for the wait there");

static char *write_prologue(char *at, const void *address) {
    at = CODE(at, PROLOGUE);
    return OPERAND(at, uintptr_t, (uintptr_t)address);
}

/* pop %rcx; pop %rax; lea 128(%rsp), %rsp */
static char *write_epilogue(char *at) { return CODE(at, "\x59\x58\x48\x8d\xa4\x24\x80\0\0\0"); }

static char *write_wait(char *at, const struct sampled_board *board) {
    at = write_prologue(at, &board->patience);
    return write_epilogue(CODE(at, TALLY_WAIT));
}

/* With no branch, so that a rehearsal cannot stop within it. */
static char *write_progress(char *at, const struct sampled_board *board) {
    _Static_assert(sizeof board->stripes == 1 << 12, "the mask below picks one of the stripes");
    const int32_t *depth = *board->region ? depth_of(board->region) : NULL;
    at = write_prologue(at, board->stripes);
    at = CODE(at, "\x64\x69\x04\x25\0\0\0\0\xb1\x79\x37\x9e" /* imul $0x9e3779b1, %fs:0, %eax */
                  "\xc1\xe8\x14\x25\xc0\x0f\0\0"             /* shr $20, %eax; and $0xfc0, %eax */
                  "\x48\x01\xc1\x31\xc0"                     /* add %rax, %rcx; xor %eax, %eax */
                  "\x64\x83\x3c\x25");                       /* cmpl $least - 1, %fs:depth */
    at = OPERAND(at, int32_t, offset_of(depth ? depth : &own.zero));
    at = OPERAND(at, int8_t, depth ? 0 : -1);
    return write_epilogue(CODE(at, "\x0f\x9f\xc0\xf0\x48\x01\x01")); /* setg %al; lock add */
}

/* Returns its end. */
static char *write_tally(char *at, const struct marker_note *note, const int32_t *depth) {
    bool begins = note->kind == MARKER_BEGIN;
    const struct sampled_board *board = find_board();
    struct tally tally = {.depth = offset_of(depth),
                          .set = TALLY_SET,
                          .latest = offset_of(begins ? &own.latest : &own.idle),
                          .value = offset_of(depth)};
    memcpy(tally.count, begins ? TALLY_UP : TALLY_DOWN, sizeof tally.count);
    char *end = mempcpy(at, &tally, offsetof(struct tally, jump));
    if (board && note->kind == MARKER_PROGRESS) {
        end = write_progress(end, board);
    } else if (board && begins && board->patience > 0 && strcmp(note->name, board->region) == 0) {
        end = write_wait(end, board);
    }
    struct jump back = sites_jump((uintptr_t)end, note->site + MARKER_SIZE);
    return mempcpy(end, &back, sizeof back);
}

/* Other threads may be running in the arena, so it stays executable while it is written. */
static void patch(const struct marker_note *note, int protection) {
    static char *arena;
    static size_t used;
    const int32_t *depth = note->kind == MARKER_PROGRESS ? &own.idle : depth_of(note->name);
    if (depth && (!arena || used > SITES_ARENA_SIZE - TALLY_MOST_BYTES ||
                  !sites_in_reach((uintptr_t)arena, note->site))) {
        arena = sites_map_near(note->site);
        used = 0;
    }
    if (!depth || !arena ||
        !sites_protect((uintptr_t)arena, SITES_ARENA_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC)) {
        return;
    }
    char *tally = arena + used;
    used = (size_t)(write_tally(tally, note, depth) - arena);
    sites_protect((uintptr_t)arena, SITES_ARENA_SIZE, PROT_READ | PROT_EXEC);
    if (sites_protect(note->site, MARKER_SIZE, protection | PROT_WRITE)) {
        *(struct jump *)note->site = sites_jump(note->site, (uintptr_t)tally);
        sites_protect(note->site, MARKER_SIZE, protection);
    }
}

/* <warpsight.h> calls it from each module's constructor. */
__attribute__((visibility("default"))) void warp_module_loaded(void) {
    int saved = errno;
    sites_visit_new(patch);
    errno = saved;
}
