#include "throw.h"

#include "options.h"

#include <err.h>
#include <link.h>
#include <setjmp.h>
#include <stdint.h>
#include <warpsight.h>

enum { MEMO_ENTRIES = 61 };

struct frame {
    const struct frame *caller;
    uintptr_t return_address;
};

/* .eh_frame_hdr as linkers write it: sorted rows, with offsets from its own start. */
struct table {
    uint8_t version, encodings[3];
    int32_t entries;
    uint32_t count;
    struct {
        int32_t code, entry;
    } rows[];
};

struct search {
    uintptr_t address;
    const void *entry;
};

static _Thread_local jmp_buf handler;
static _Thread_local const struct frame *handler_frame;

static const void *search_table(const struct table *table, uintptr_t address) {
    intptr_t offset = (intptr_t)(address - (uintptr_t)table);
    uint32_t low = 0;
    for (uint32_t high = table->count; high - low > 1;) {
        uint32_t middle = low + (high - low) / 2;
        if (table->rows[middle].code <= offset) {
            low = middle;
        } else {
            high = middle;
        }
    }
    return (const char *)table + table->rows[low].entry;
}

static int search_object(struct dl_phdr_info *object, size_t size, void *context) {
    (void)size;
    struct search *search = context;
    const struct table *table = NULL;
    bool inside = false;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t start = object->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD) {
            inside |= search->address - start < segment->p_memsz;
        } else if (segment->p_type == PT_GNU_EH_FRAME) {
            table = (const struct table *)start;
        }
    }
    if (inside && table) {
        search->entry = search_table(table, search->address);
    }
    return inside;
}

/* The loader holds its lock throughout, lest a library come or go. */
static struct search ask_loader(uintptr_t address) {
    struct search search = {address, NULL};
    dl_iterate_phdr(search_object, &search);
    return search;
}

static const void *find_entry(uintptr_t address) {
    if (options.without[EXCEPTIONS]) {
        WARP_BEGIN("exceptions");
        const void *entry = ask_loader(address).entry;
        WARP_END("exceptions");
        return entry;
    }
    /* Sound because these programs never unload code. */
    static _Thread_local struct search memo[MEMO_ENTRIES];
    struct search *known = &memo[address % MEMO_ENTRIES];
    if (known->address != address) {
        *known = ask_loader(address);
    }
    return known->entry;
}

bool throw_catch(void (*function)(void *), void *argument) {
    handler_frame = __builtin_frame_address(0);
    if (setjmp(handler)) {
        return false;
    }
    function(argument);
    return true;
}

void throw_now(void) {
    const struct frame *frame = __builtin_frame_address(0);
    for (; frame != handler_frame; frame = frame->caller) {
        if (!find_entry(frame->return_address - 1)) {
            errx(1, "a frame has no unwinding table; build with -fasynchronous-unwind-tables");
        }
    }
    longjmp(handler, 1);
}
