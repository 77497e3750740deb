/* `warpsight lsp`: the language server. */
#include "tools/cli/commands.h"
#include "tools/cli/options.h"
#include "tools/lsp/server.h"
#include "tools/report/document.h"

struct settings {
    json_t *results;
    bool stdio;
};

/* It need not exist yet. */
static bool add_results(void *settings, const char *value, struct error *error) {
    (void)error;
    json_array_append_new(((struct settings *)settings)->results, document_string(value));
    return true;
}

static const struct option_rule rules[] = {
    {"results", 0, "DIR", "look for results here too; may be repeated", add_results, 0},
    {"stdio", 0, NULL, "use standard input and output, as it always does", NULL,
     offsetof(struct settings, stdio)},
};

static const struct option_table table = {
    .command = "lsp",
    .operands = "[OPTION]...",
    .summary =
        "A language server, for an editor to start. It shows the workspace's newest result on\n"
        "the lines concerned, and checks specification files. It never runs your program.",
    .examples = "  warpsight lsp\n"
                "  warpsight lsp --results ../profiles\n",
    .rules = rules,
    .count = COUNT_OF(rules),
};

int command_lsp(int argc, char **argv) {
    struct settings settings = {.results = must_have(json_array())};
    struct error error;
    char **operands = options_parse(&table, argc, argv, &settings, &error);
    bool ready = operands &&
                 (!operands[0] ||
                  FAIL(&error, STATUS_USAGE, "lsp takes no operand, but got \"%s\"", operands[0]));
    int status = ready ? server_run(settings.results) : error_report(&error);
    json_decref(settings.results);
    return status;
}
