/* Columns of text for a terminal. Cells are added row by row, and may hold any bytes. */
#ifndef TOOLS_REPORT_TABLE_H
#define TOOLS_REPORT_TABLE_H

#include <stdio.h>

struct table {
    const char *alignments;
    char **cells;
    size_t count;
};

/* One letter for each column: 'l' or 'r' aligns it, and '-' leaves it out. */
struct table table_new(const char *alignments);

void table_add(struct table *table, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds one cell for each part of `headings`, which tabs divide. */
void table_add_headings(struct table *table, const char *headings);

void table_add_seconds(struct table *table, double seconds);

/* Both leave the table empty. */
void table_print(struct table *table, FILE *stream);
void table_free(struct table *table);

enum { TABLE_SECONDS_SIZE = 32 };

/* Three digits or more, in the unit that suits. Returns `text`. */
const char *table_format_seconds(double seconds, char text[TABLE_SECONDS_SIZE]);

#endif
