#include "tools/report/style.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *style_code(FILE *stream, enum style style) {
    static const char *const codes[] = {
        [STYLE_PLAIN] = "\033[0m", [STYLE_STRONG] = "\033[1m", [STYLE_WARNING] = "\033[1;35m"};
    const char *refusal = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");
    bool wanted = !(refusal && *refusal) && terminal && strcmp(terminal, "dumb") != 0;
    return wanted && isatty(fileno(stream)) ? codes[style] : "";
}
