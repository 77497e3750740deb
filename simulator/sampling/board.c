#include "simulator/sampling/board.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    PATIENCE = 1 << 30,    /* locked instructions, which take some seconds */
    FINEST_PART = 1 << 14, /* of the time so far, between the readings that are kept */
};

bool board_open(struct board *board, const char *region, bool holds, struct error *error) {
    int file = memfd_create("warpsight-board", MFD_CLOEXEC);
    struct sampled_board *shared =
        file >= 0 && ftruncate(file, sizeof *shared) == 0
            ? mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
            : MAP_FAILED;
    if (shared == MAP_FAILED) {
        error_set(error, STATUS_FAILED, "cannot share memory with the program: %s",
                  strerror(errno));
        close(file);
        return false;
    }
    *board = (struct board){.shared = shared, .file = file};
    shared->patience = holds ? PATIENCE : 0;
    snprintf(shared->region, sizeof shared->region, "%s", region ? region : "");
    /* By a path, since a descriptor would be the program's to see and to close. */
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/fd/%d", getpid(), file);
    setenv(SAMPLED_BOARD_ENV, path, 1);
    return true;
}

void board_free(struct board *board) {
    if (board->shared) {
        board_let_go(board);
        unsetenv(SAMPLED_BOARD_ENV);
        munmap(board->shared, sizeof *board->shared);
        close(board->file);
    }
    free(board->readings);
}

bool board_has_waiter(const struct board *board) {
    int64_t patience = board->shared->patience;
    return patience > 0 && patience < PATIENCE;
}

void board_let_go(struct board *board) { board->shared->patience = 0; }

void board_read(struct board *board, int64_t cpu_ns) {
    uint64_t units = 0;
    for (size_t index = 0; index < SAMPLED_STRIPES; index++) {
        units += board->shared->stripes[index].units;
    }
    if (board->count < 2 ||
        cpu_ns - board->readings[board->count - 2].cpu_ns > cpu_ns / FINEST_PART) {
        (void)APPEND(board->readings, board->count);
    }
    board->readings[board->count - 1] = (struct board_reading){cpu_ns, units};
}

uint64_t board_units_at(const struct board *board, int64_t cpu_ns) {
    struct board_reading before = {0};
    for (size_t index = 0; index < board->count; before = board->readings[index++]) {
        struct board_reading after = board->readings[index];
        if (after.cpu_ns > cpu_ns) {
            double share =
                (double)(cpu_ns - before.cpu_ns) / (double)(after.cpu_ns - before.cpu_ns);
            return before.units + (uint64_t)(share * (double)(after.units - before.units));
        }
    }
    return before.units;
}
