#include "simulator/image.h"

#include <stdlib.h>

bool image_init(struct image *image, size_t thread_count, struct error *error) {

    *image = (struct image){.memory = memory_new(error),
                            .threads = cpu_new_array(thread_count),
                            .thread_count = thread_count};
    return image->memory != NULL;
}

void image_free(struct image *image) {
    memory_free(image->memory);
    free(image->threads);
    *image = (struct image){0};
}
