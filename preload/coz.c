/* Programs built with Coz's header look this up, and count their progress in what it returns. */
#include "preload/real.h"
#include "runtime/directory.h"
#include "runtime/engine.h"

enum { COZ_THROUGHPUT = 1, COZ_BEGIN, COZ_END };

/* A latency pair's end is its progress. The header skips a point that gets no counter. */
WRAPPER void *_coz_get_counter(int type, const char *name) {
    struct thread *self =
        name && (type == COZ_THROUGHPUT || type == COZ_END) ? engine_enter() : NULL;
    if (!self) {
        return NULL;
    }
    int region = directory_list(name, 1U << MARKER_PROGRESS);
    engine_leave(self);
    return region < 0 ? NULL : engine.session->regions[region].counter;
}
