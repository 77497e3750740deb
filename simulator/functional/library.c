#include "simulator/functional/library.h"

#include "simulator/functional/frame.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { CODE_SIZE = 256 << 20, CODE_ALIGNMENT = 16 };

struct shelf {
    struct translation translation;
    unsigned most_ops;
    struct shelf *next;
};

static struct shelf *add(struct library *library, uint64_t pc, unsigned most_ops) {
    struct shelf *shelf = must_allocate(1, sizeof *shelf);
    shelf->translation.block = (struct block){.pc = pc, .id = library->count};
    shelf->most_ops = most_ops;
    size_t size = translate(&shelf->translation, &library->subject, most_ops,
                            library->code + library->code_size);
    library->code_size += (size + CODE_ALIGNMENT - 1) / CODE_ALIGNMENT * CODE_ALIGNMENT;
    library->blocks[library->count++] = &shelf->translation.block;
    return shelf;
}

struct library *library_new(struct subject subject, struct error *error) {
    if (!cpu_host_components()) {
        error_set(error, STATUS_FAILED, "the simulator needs a processor with AVX");
        return NULL;
    }
    void *code = mmap(NULL, CODE_SIZE, PROT_READ | PROT_WRITE | PROT_EXEC,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (code == MAP_FAILED) {
        error_set(error, STATUS_FAILED,
                  "cannot map writable code to simulate with: %s; see `warpsight doctor`",
                  strerror(errno));
        return NULL;
    }
    struct library *library = must_allocate(1, sizeof *library);
    library->memory = subject.memory;
    library->subject = subject;
    library->code = code;
    pthread_mutex_init(&library->lock, NULL);
    for (size_t index = 0; index < LIBRARY_ENTRIES; index++) {
        atomic_init(&library->entries[index], frame_leave);
    }
    add(library, UINT64_MAX, 1);
    return library;
}

void library_free(struct library *library) {
    if (!library) {
        return;
    }
    for (uint32_t id = 0; id < library->count; id++) {
        free(library_translation(library, id)->slow);
        free((void *)library->blocks[id]);
    }
    munmap(library->code, CODE_SIZE);
    free(library);
}

static const struct translation *look_up(const struct shelf *shelf, uint64_t pc,
                                         unsigned most_ops) {
    while (shelf && (shelf->translation.block.pc != pc || shelf->most_ops != most_ops)) {
        shelf = shelf->next;
    }
    return shelf ? &shelf->translation : NULL;
}

const struct translation *library_find(struct library *library, uint64_t pc, unsigned most_ops) {
    struct shelf *_Atomic *first = &library->shelves[pc % LIBRARY_ENTRIES];
    const struct translation *found = look_up(*first, pc, most_ops);
    if (found) {
        return found;
    }
    pthread_mutex_lock(&library->lock);
    found = look_up(*first, pc, most_ops);
    if (!found && library->count < TRACE_MOST_BLOCKS &&
        library->code_size + TRANSLATE_MOST_BYTES <= CODE_SIZE) {
        struct shelf *shelf = add(library, pc, most_ops);
        shelf->next = *first;
        *first = shelf;
        found = &shelf->translation;
    }
    pthread_mutex_unlock(&library->lock);
    return found ? found : library_translation(library, 0);
}
