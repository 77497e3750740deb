#include "tools/cli/images.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>

enum { LEAST_BETWEEN_SWEEPS = 32 };

static void end(const struct images *images, struct image *image) {
    recorder_take_calls(images->recorder, image->space);
    sights_free(&image->sights);
    space_free(image->space);
}

/* The stream may still hold records of a process that has ended, so it takes two sweeps to go. */
static void sweep(struct images *images) {
    size_t kept = 0;
    size_t alive = 0;
    map_free(&images->places);
    for (size_t index = 0; index < images->count; index++) {
        struct image *image = &images->items[index];
        if (image->gone_at && image->gone_at <= images->stream->read) {
            end(images, image);
            continue;
        }
        if (!image->gone_at && (image->pid <= 0 || (kill(image->pid, 0) != 0 && errno == ESRCH))) {
            image->gone_at = images->stream->written;
        }
        alive += !image->gone_at;
        images->items[kept++] = *image;
        *map_at(&images->places, (uint32_t)image->pid) = (uint32_t)kept;
    }
    images->count = kept;
    images->sweep_at = kept + kept / 4 + alive + LEAST_BETWEEN_SWEEPS;
}

struct image *images_find(const struct images *images, pid_t pid) {
    uint32_t place = map_get(&images->places, (uint32_t)pid);
    return place ? &images->items[place - 1] : NULL;
}

static struct image *put(struct images *images, struct image image) {
    if (images->count >= images->sweep_at) {
        sweep(images);
    }
    struct image *slot = images_find(images, image.pid);
    if (slot) {
        end(images, slot);
    } else {
        slot = APPEND(images->items, images->count);
        *map_at(&images->places, (uint32_t)image.pid) = (uint32_t)images->count;
    }
    *slot = image;
    return slot;
}

struct image *images_begin(struct images *images, pid_t pid) {
    return put(images, (struct image){.pid = pid,
                                      .space = space_of_relative(images->root, pid),
                                      .sights = sights_of_image(images->summary)});
}

struct image *images_fork(struct images *images, pid_t pid, pid_t parent) {
    const struct image *source = images_find(images, parent);
    return source ? put(images, (struct image){.pid = pid,
                                               .space = space_of_fork(source->space, pid),
                                               .sights = sights_copy(&source->sights)})
                  : images_begin(images, pid);
}

void images_free(struct images *images) {
    for (size_t index = 0; index < images->count; index++) {
        end(images, &images->items[index]);
    }
    free(images->items);
    map_free(&images->places);
    space_free(images->root);
}
