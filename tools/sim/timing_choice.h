/* Which implementation of the timing rules a campaign uses. A zeroed one is the C model. */
#ifndef TOOLS_SIM_TIMING_CHOICE_H
#define TOOLS_SIM_TIMING_CHOICE_H

#include "fpga/host/models.h"

struct timing_choice {
    bool rtl;
    bool lockstep; /* with the C model too */
    const char *waveform;
    char *prefix;
    struct models models;
};

/* For --timing. */
bool timing_choice_parse(const char *value, bool *rtl, struct error *error);

/* The name of the machine to load. The RTL's `host` has in-order cores. */
const char *timing_choice_machine(const struct timing_choice *choice, const char *name);

/* Has an engine ready for the machine, if one is wanted. The name is for messages. */
bool timing_choice_prepare(struct timing_choice *choice, const struct machine *machine,
                           const char *name, struct error *error);
void timing_choice_free(struct timing_choice *choice);

#endif
