/* Finds a Verilated engine for a machine: one that is installed, or one that it builds and caches.
 */
#ifndef FPGA_HOST_MODELS_H
#define FPGA_HOST_MODELS_H

#include "fpga/host/shape.h"

/* Starts zeroed, but for the first group. Forked processes can use what it has opened. */
struct models {
    const char *prefix;  /* of the installation */
    const char *sources; /* RTL to build from in place of the installed; may be null */
    bool traced;         /* they must be able to write waveforms */

    struct opened {
        struct transport *transport;
        struct shape shape;
    } * items;
    size_t count;
    size_t shipped; /* those that have been tried */
};

struct transport *models_find(struct models *models, const struct machine *machine,
                              struct error *error);
void models_free(struct models *models);

#endif
