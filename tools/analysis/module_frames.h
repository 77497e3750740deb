/* Finds records in .eh_frame. They survive stripping, so they also say where functions start. */
#ifndef TOOLS_ANALYSIS_MODULE_FRAMES_H
#define TOOLS_ANALYSIS_MODULE_FRAMES_H

#include "tools/analysis/module.h"

struct module_fde {
    struct span code;
    uint64_t address; /* of the record */
    bool is_signal_frame;
};

/* On failure `fde->code` is that of the record before `address`, or empty. */
bool module_fde_at(struct module *module, uint64_t address, struct module_fde *fde);

void module_frames_free(struct module_frames *frames);

#endif
