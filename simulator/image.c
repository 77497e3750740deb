#include "simulator/image.h"

#include <stdlib.h>
#include <string.h>

bool image_init(struct image *image, size_t thread_count, struct error *error) {
    size_t size = thread_count * sizeof(struct cpu);
    *image = (struct image){
        .memory = memory_new(error),
        .threads = memset(must_have(aligned_alloc(_Alignof(struct cpu), size)), 0, size),
        .thread_count = thread_count};
    return image->memory != NULL;
}

void image_free(struct image *image) {
    memory_free(image->memory);
    free(image->threads);
    *image = (struct image){0};
}
