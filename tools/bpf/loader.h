/* Puts the embedded program into the kernel, or says why it cannot. */
#ifndef TOOLS_BPF_LOADER_H
#define TOOLS_BPF_LOADER_H

#include "common/error.h"

enum { LOADER_HOOKS = 4 };

struct loader {
    struct bpf_object *object;
    struct bpf_link *links[LOADER_HOOKS];
    /* The maps' descriptors, which the object owns. */
    int marks;
    int counters;
    int ring;
};

/* On failure there is nothing to close. */
bool loader_open(struct loader *loader, struct error *error);
void loader_close(struct loader *loader);

#endif
