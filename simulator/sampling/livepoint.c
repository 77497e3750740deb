#include "simulator/sampling/livepoint.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool livepoint_image(const struct livepoint *point, struct image *image, struct error *error) {
    if (!image_init(image, point->thread_count, error)) {
        return false;
    }
    memcpy(image->threads, point->threads, point->thread_count * sizeof *point->threads);
    image->heap_end = point->heap_end;
    image->next_mapping = point->next_mapping;
    image->realtime_ns = point->realtime_ns;
    image->monotonic_ns = point->monotonic_ns;
    for (size_t index = 0; index < point->extent_count; index++) {
        const struct extent *extent = &point->extents[index];
        if (!memory_set_rights(image->memory, extent->from, extent->size, extent->rights)) {
            return FAIL(error, STATUS_FAILED,
                        "the program's memory is spread over more than %d stretches of 4 GiB",
                        MEMORY_SLICES - 1);
        }
        if (extent->file != EXTENT_ZEROES && !memory_map(image->memory, extent->from, extent->size,
                                                         extent->file, extent->position)) {
            return FAIL(error, STATUS_FAILED, "cannot load the program's memory: %s",
                        strerror(errno));
        }
    }
    return true;
}

void livepoint_free(struct livepoint *point) {
    void *owned[] = {point->threads,      point->extents,     point->executable, point->maps,
                     point->warmth.lines, point->marks.items, point->openings};
    for (size_t index = 0; index < COUNT_OF(owned); index++) {
        free(owned[index]);
    }
    if (point->own_file) {
        close(point->own_file - 1);
    }
    *point = (struct livepoint){0};
}
