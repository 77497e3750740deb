/* The stretch of an execution that an embedding program measures: the session's figures at its end,
 * less those at its start. These need the engine's latch. */
#ifndef RUNTIME_MEASUREMENT_H
#define RUNTIME_MEASUREMENT_H

#include "runtime/engine.h"

struct measured_region {
    struct region_totals totals;
    struct latencies latencies;
};

bool measurement_is_open(void);
bool measurement_exists(void);

/* False without memory. */
bool measurement_open(struct thread *self);
void measurement_close(struct thread *self);

/* Of the fields, those that the embedding interface reports. */
struct session_totals measurement_totals(struct thread *self);

/* Valid until the latch is dropped. */
const struct measured_region *measurement_region(struct thread *self, uint32_t region);

#endif
