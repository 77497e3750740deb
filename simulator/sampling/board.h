/* The command's side of the board in common/sampled_layout.h: it holds threads at a region's entry,
 * and follows the program's progress through its CPU time. A zeroed one may be freed. */
#ifndef SIMULATOR_SAMPLING_BOARD_H
#define SIMULATOR_SAMPLING_BOARD_H

#include "common/error.h"
#include "common/sampled_layout.h"

struct board_reading {
    int64_t cpu_ns;
    uint64_t units;
};

struct board {
    struct sampled_board *shared;
    int file;
    struct board_reading *readings; /* ascending */
    size_t count;
};

/* Names it in our environment, for the program to inherit. `region` may be null, unless it `holds`.
 */
bool board_open(struct board *board, const char *region, bool holds, struct error *error);
void board_free(struct board *board);

bool board_has_waiter(const struct board *board);
void board_let_go(struct board *board);

/* Notes the progress so far. */
void board_read(struct board *board, int64_t cpu_ns);

/* In a straight line between readings. */
uint64_t board_units_at(const struct board *board, int64_t cpu_ns);

#endif
