#include "tools/cli/number.h"

#include "common/error.h"
#include "common/text.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool at_end(const char *text) { return *text_skip_space(text) == '\0'; }

bool number_take(const char **text, double *value) {
    const char *start = text_skip_space(*text);
    /* strtod alone would also read signs, "nan", and the factor "0x" as the start of hexadecimal.
     */
    if (!isdigit((unsigned char)*start) && *start != '.') {
        return false;
    }
    char *digits = must_have(strndup(start, strspn(start, "0123456789.eE+-")));
    char *end;
    *value = strtod(digits, &end);
    size_t length = (size_t)(end - digits);
    free(digits);
    *text = start + length;
    return length > 0 && isfinite(*value);
}

bool number_decimal(const char *text, double *value) {
    return number_take(&text, value) && at_end(text);
}

bool number_count(const char *text, uint64_t lowest, uint64_t highest, uint64_t *value) {
    text = text_skip_space(text);
    if (!isdigit((unsigned char)*text)) {
        return false;
    }
    char *end;
    errno = 0;
    *value = strtoull(text, &end, 10);
    return errno == 0 && at_end(end) && *value >= lowest && *value <= highest;
}

bool number_chance(const char *text, double *chance) {
    double part;
    double whole = 1;
    if (!number_take(&text, &part)) {
        return false;
    }
    if (text_take(&text, "%")) {
        whole = 100;
    } else if (text_take(&text, "/") && !number_take(&text, &whole)) {
        return false;
    }
    if (!at_end(text) || whole <= 0 || part > whole) {
        return false;
    }
    *chance = part / whole;
    return true;
}

static bool read_time(const char *text, double longest_unit_ns, double *ns) {
    static const struct {
        const char *name;
        double ns;
    } units[] = {{"ns", 1},  {"us", 1e3},   {"\u00b5s", 1e3}, {"\u03bcs", 1e3}, {"ms", 1e6},
                 {"s", 1e9}, {"min", 60e9}, {"m", 60e9},      {"h", 3600e9}};
    double amount;
    if (!number_take(&text, &amount)) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(units) && units[i].ns <= longest_unit_ns; i++) {
        if (text_take(&text, units[i].name)) {
            *ns = amount * units[i].ns;
            return at_end(text);
        }
    }
    return false;
}

bool number_duration(const char *text, double *ns) { return read_time(text, 1e9, ns); }

bool number_span(const char *text, double *ns) {
    if (!number_decimal(text, ns)) {
        return read_time(text, INFINITY, ns);
    }
    *ns *= 1e9;
    return true;
}

const char *number_comma_hint(const char *text) {
    for (const char *comma = strchr(text, ','); comma; comma = strchr(comma + 1, ',')) {
        if (comma > text && isdigit((unsigned char)comma[-1]) && isdigit((unsigned char)comma[1])) {
            return "; if that is a decimal comma, write a point instead";
        }
    }
    return "";
}

static bool read_multiple(const char *text, bool bytes, uint64_t lowest, uint64_t highest,
                          uint64_t *value) {
    static const char *const prefixes[] = {"k", "m", "g"};
    double amount;
    if (!number_take(&text, &amount)) {
        return false;
    }
    size_t power = 0;
    while (power < sizeof prefixes / sizeof *prefixes && !text_take(&text, prefixes[power])) {
        power++;
    }
    amount *= power < sizeof prefixes / sizeof *prefixes
                  ? pow(bytes ? 1024 : 1000, (double)power + 1)
                  : 1;
    if (bytes && !text_take(&text, "ib")) {
        text_take(&text, "b");
    }
    if (*text_skip_space(text) || fabs(amount - round(amount)) > 1e-3 || amount < (double)lowest ||
        amount > (double)highest || amount >= 0x1p53) {
        return false;
    }
    *value = (uint64_t)round(amount);
    return true;
}

bool number_large(const char *text, uint64_t lowest, uint64_t highest, uint64_t *value) {
    return number_count(text, lowest, highest, value) ||
           read_multiple(text, false, lowest, highest, value);
}

bool number_bytes(const char *text, uint64_t lowest, uint64_t highest, uint64_t *value) {
    return read_multiple(text, true, lowest, highest, value);
}
