#include "tools/sim/timing_choice.h"

#include "tools/cli/host.h"
#include "tools/sim/machine_file.h"

#include <stdlib.h>
#include <strings.h>

bool timing_choice_parse(const char *value, bool *rtl, struct error *error) {
    *rtl = strcasecmp(value, "rtl") == 0;
    return *rtl || strcasecmp(value, "c") == 0 ||
           FAIL(error, STATUS_USAGE, "bad --timing \"%s\"; expected c or rtl", value);
}

const char *timing_choice_machine(const struct timing_choice *choice, const char *name) {
    return choice->rtl && strcasecmp(name, "host") == 0 ? MACHINE_HOST_IN_ORDER : name;
}

bool timing_choice_prepare(struct timing_choice *choice, const struct machine *machine,
                           const char *name, struct error *error) {
    if (!choice->rtl) {
        return true;
    }
    if (!choice->prefix) {
        const char *sources = getenv("WARPSIGHT_RTL");
        choice->prefix = host_prefix(error);
        choice->models = (struct models){.prefix = choice->prefix,
                                         .sources = sources && *sources ? sources : NULL,
                                         .traced = choice->waveform != NULL};
    }
    return choice->prefix &&
           (models_find(&choice->models, machine, error) || FAIL_AT(error, "%s", name));
}

void timing_choice_free(struct timing_choice *choice) {
    models_free(&choice->models);
    free(choice->prefix);
}
