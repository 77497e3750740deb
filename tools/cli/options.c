#include "tools/cli/options.h"

#include "common/text.h"
#include "tools/cli/number.h"

#include <getopt.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FIRST_LONG_CODE = 256 };

static int code_of(const struct option_table *table, size_t index) {
    char letter = table->rules[index].letter;
    return letter ? letter : FIRST_LONG_CODE + (int)index;
}

static const struct option_rule *rule_of(const struct option_table *table, int code) {
    for (size_t i = 0; i < table->count; i++) {
        if (code_of(table, i) == code) {
            return &table->rules[i];
        }
    }
    return NULL;
}

static void print_help(const struct option_table *table) {
    enum { FORM_WIDTH = 22 };
    printf("Usage: warpsight %s%s%s\n\n%s\n\n", table->command, *table->operands ? " " : "",
           table->operands, table->summary);
    for (size_t i = 0; i < table->count; i++) {
        const struct option_rule *rule = &table->rules[i];
        char form[64] = "";
        if (rule->letter) {
            text_append(form, sizeof form, "-%c, ", rule->letter);
        }
        text_append(form, sizeof form, "--%s %s", rule->name, rule->value ? rule->value : "");
        if (rule->help) {
            bool fits = strlen(form) <= FORM_WIDTH;
            printf("  %s%s%*s%s\n", form, fits ? "" : "\n",
                   FORM_WIDTH + (fits ? 1 - (int)strlen(form) : 3), "", rule->help);
        }
    }
    printf("  %-*s %s\n", FORM_WIDTH, "-h, --help", "show this help");
    printf("\nExamples:\n%s", table->examples);
}

static bool reject(const struct option_table *table, const char *word, struct error *error) {
    const struct option_rule *known = rule_of(table, optopt);
    if (known) {
        return known->value
                   ? FAIL(error, STATUS_USAGE, "--%s needs a value: %s", known->name, known->value)
                   : FAIL(error, STATUS_USAGE, "--%s takes no value", known->name);
    }
    if (optopt) {
        return FAIL(error, STATUS_USAGE, "unknown option -%c; see `warpsight %s --help`", optopt,
                    table->command);
    }
    for (size_t i = 0; i < table->count; i++) {
        if (text_distance(word + strspn(word, "-"), table->rules[i].name) <= 1) {
            return FAIL(error, STATUS_USAGE, "unknown option %s; did you mean --%s?", word,
                        table->rules[i].name);
        }
    }
    return FAIL(error, STATUS_USAGE, "unknown option %s; see `warpsight %s --help`", word,
                table->command);
}

static bool apply(const struct option_rule *rule, void *settings, struct error *error) {
    if (rule->value && *optarg == '\0') {
        return FAIL(error, STATUS_USAGE, "--%s needs a value: %s", rule->name, rule->value);
    }
    if (rule->apply) {
        return rule->apply(settings, optarg, error);
    }
    void *field = (char *)settings + rule->offset;
    if (rule->value) {
        *(const char **)field = optarg;
    } else {
        *(bool *)field = true;
    }
    return true;
}

char **options_parse(const struct option_table *table, int argc, char **argv, void *settings,
                     struct error *error) {
    struct option *longs = must_allocate(table->count + 2, sizeof *longs);
    char shorts[64] = "";
    text_append(shorts, sizeof shorts, "%s:h", table->operands_end_options ? "+" : "");
    for (size_t i = 0; i < table->count; i++) {
        const struct option_rule *rule = &table->rules[i];
        longs[i] = (struct option){rule->name, rule->value ? required_argument : no_argument, NULL,
                                   code_of(table, i)};
        if (rule->letter) {
            text_append(shorts, sizeof shorts, "%c%s", rule->letter, rule->value ? ":" : "");
        }
    }
    longs[table->count] = (struct option){"help", no_argument, NULL, 'h'};

    bool valid = true;
    optind = 0;
    for (int code; valid && (code = getopt_long(argc, argv, shorts, longs, NULL)) != -1;) {
        if (code == 'h') {
            print_help(table);
            exit(STATUS_OK);
        }
        const struct option_rule *rule = rule_of(table, code);
        valid = rule ? apply(rule, settings, error) : reject(table, argv[optind - 1], error);
    }
    free(longs);
    return valid ? argv + optind : NULL;
}

bool options_count(const char *name, const char *value, uint64_t least, uint64_t most,
                   uint64_t *count, struct error *error) {
    return number_large(value, least, most, count) ||
           FAIL(error, STATUS_USAGE,
                "bad --%s \"%s\"; expected a whole number from %" PRIu64 " to %" PRIu64, name,
                value, least, most);
}
