#include "tools/report/table.h"

#include "common/error.h"
#include "common/text.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct table table_new(const char *alignments) {
    return (struct table){.alignments = alignments};
}

void table_add(struct table *table, const char *format, ...) {
    char text[sizeof(struct error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    table->cells = must_grow(table->cells, table->count, sizeof *table->cells);
    table->cells[table->count++] = text_printable(text);
}

void table_add_headings(struct table *table, const char *headings) {
    do {
        size_t length = strcspn(headings, "\t");
        table_add(table, "%.*s", (int)length, headings);
        headings += length;
    } while (*headings++);
}

const char *table_format_seconds(double seconds, char text[TABLE_SECONDS_SIZE]) {
    static const char *const units[] = {"s", "ms", "us", "ns"};
    size_t unit = 0;
    double amount = seconds;
    for (; amount > 0 && amount < 0.9995 && unit + 1 < COUNT_OF(units); unit++) {
        amount *= 1000;
    }
    int decimals = (amount < 99.95) + (amount < 9.995);
    if (amount == 0 || unit + 1 == COUNT_OF(units)) {
        decimals = 0;
    }
    snprintf(text, TABLE_SECONDS_SIZE, "%.*f %s", decimals, amount, units[unit]);
    return text;
}

void table_add_seconds(struct table *table, double seconds) {
    char text[TABLE_SECONDS_SIZE];
    table_add(table, "%s", table_format_seconds(seconds, text));
}

void table_print(struct table *table, FILE *stream) {
    size_t columns = strlen(table->alignments);
    size_t *widths = must_allocate(columns, sizeof *widths);
    for (size_t i = 0; i < table->count; i++) {
        size_t width = text_width(table->cells[i]);
        widths[i % columns] = width > widths[i % columns] ? width : widths[i % columns];
    }
    /* Spaces are held back until text follows, so that no line ends in them. */
    size_t owed = 0;
    for (size_t i = 0; i < table->count; i++) {
        char alignment = table->alignments[i % columns];
        const char *cell = table->cells[i];
        if (alignment != '-') {
            size_t padding = widths[i % columns] - text_width(cell);
            owed += 2 + (alignment == 'r' ? padding : 0);
            if (*cell) {
                fprintf(stream, "%*s%s", (int)owed, "", cell);
                owed = 0;
            }
            owed += alignment == 'l' ? padding : 0;
        }
        if (i % columns == columns - 1) {
            fputc('\n', stream);
            owed = 0;
        }
    }
    free(widths);
    table_free(table);
}

void table_free(struct table *table) {
    for (size_t i = 0; i < table->count; i++) {
        free(table->cells[i]);
    }
    free(table->cells);
    *table = table_new(table->alignments);
}
