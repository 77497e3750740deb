/* Anonymous memory. No address is used twice, and code can neither come nor go. */
#include "simulator/kernel_calls.h"

#include <errno.h>
#include <sys/mman.h>

#define LARGEST (UINT64_C(1) << 32)
/* Linux puts nothing here unless it is asked to. */
#define FIRST_MAPPING UINT64_C(0x200000000000)

static uint64_t whole_pages(uint64_t size) {
    return (size + MEMORY_PAGE - 1) / MEMORY_PAGE * MEMORY_PAGE;
}

static unsigned rights_of(uint64_t protection) {
    return (protection & (PROT_READ | PROT_WRITE) ? RIGHT_READ : 0) |
           (protection & PROT_WRITE ? RIGHT_WRITE : 0);
}

static bool has_any(const struct memory *memory, uint64_t from, uint64_t size, unsigned rights) {
    for (uint64_t at = 0; at < size; at += MEMORY_PAGE) {
        if (memory_rights(memory, from + at) & rights) {
            return true;
        }
    }
    return false;
}

static bool is_data(const struct memory *memory, uint64_t from, uint64_t size) {
    return size <= LARGEST && from % MEMORY_PAGE == 0 &&
           !has_any(memory, from, size, RIGHT_EXECUTE);
}

static bool replace(struct memory *memory, uint64_t from, uint64_t size, unsigned rights) {
    if (!memory_set_rights(memory, from, whole_pages(size), rights)) {
        return false;
    }
    memory_write(memory, from, NULL, whole_pages(size));
    return true;
}

int64_t kernel_mmap(const struct call *call) {
    struct image *image = call->kernel->image;
    struct memory *memory = image->memory;
    const uint64_t *arguments = call->arguments;
    bool fixed = arguments[3] & MAP_FIXED;
    uint64_t from = fixed ? arguments[0] : FIRST_MAPPING + image->next_mapping;
    if (!(arguments[3] & MAP_ANONYMOUS) || (arguments[2] & PROT_EXEC) ||
        !is_data(memory, from, arguments[1]) ||
        (!fixed && has_any(memory, from, arguments[1], RIGHT_READ)) ||
        !replace(memory, from, arguments[1], rights_of(arguments[2]))) {
        return KERNEL_UNMODELLED;
    }
    image->next_mapping += fixed ? 0 : whole_pages(arguments[1]);
    return arguments[1] ? (int64_t)from : -EINVAL;
}

static int64_t protect(const struct call *call, unsigned rights) {
    struct memory *memory = call->kernel->image->memory;
    const uint64_t *arguments = call->arguments;
    return is_data(memory, arguments[0], arguments[1]) &&
                   memory_set_rights(memory, arguments[0], whole_pages(arguments[1]), rights)
               ? 0
               : KERNEL_UNMODELLED;
}

int64_t kernel_munmap(const struct call *call) { return protect(call, 0); }

int64_t kernel_mprotect(const struct call *call) {
    return call->arguments[2] & PROT_EXEC ? KERNEL_UNMODELLED
                                          : protect(call, rights_of(call->arguments[2]));
}

int64_t kernel_madvise(const struct call *call) {
    struct memory *memory = call->kernel->image->memory;
    const uint64_t *arguments = call->arguments;
    if (arguments[2] == MADV_DONTNEED && is_data(memory, arguments[0], arguments[1])) {
        memory_write(memory, arguments[0], NULL, whole_pages(arguments[1]));
        return 0;
    }
    bool is_hint = arguments[2] <= MADV_WILLNEED || arguments[2] == MADV_FREE ||
                   arguments[2] == MADV_HUGEPAGE || arguments[2] == MADV_NOHUGEPAGE;
    return is_hint ? 0 : KERNEL_UNMODELLED;
}

int64_t kernel_brk(const struct call *call) {
    struct image *image = call->kernel->image;
    uint64_t wanted = call->arguments[0];
    uint64_t from = whole_pages(wanted < image->heap_end ? wanted : image->heap_end);
    uint64_t size = whole_pages(wanted < image->heap_end ? image->heap_end : wanted) - from;
    bool grows = wanted > image->heap_end;
    if (!image->heap_end) {
        return KERNEL_UNMODELLED;
    }
    if (wanted && is_data(image->memory, from, size) &&
        !(grows && has_any(image->memory, from, size, RIGHT_READ)) &&
        replace(image->memory, from, size, grows ? RIGHT_READ | RIGHT_WRITE : 0)) {
        image->heap_end = wanted;
    }
    return (int64_t)image->heap_end;
}
