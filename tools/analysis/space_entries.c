/* Which hook, if any, the compiler left at the start of a function. Units of one module may have
 * been built differently, so this looks at the function's own code. */
#include "tools/analysis/module_index.h"
#include "tools/analysis/module_plt.h"
#include "tools/analysis/space_private.h"

#include <string.h>

enum { JUMP_SIZE = 5, MAX_INSTRUCTION = 15 };

/* The length of the NOP at `code`, or 0. The long ones are 0f 1f with any memory operand. */
static size_t nop_length(const uint8_t *code, size_t size) {
    uint8_t bytes[MAX_INSTRUCTION + 4] = {0};
    memcpy(bytes, code, size < MAX_INSTRUCTION ? size : MAX_INSTRUCTION);
    size_t at = 0;
    while (bytes[at] == 0x66 || bytes[at] == 0x2e) {
        at++;
    }
    size_t length = bytes[at] == 0x90 ? at + 1 : 0;
    if (bytes[at] == 0x0f && bytes[at + 1] == 0x1f) {
        unsigned mode = bytes[at + 2] >> 6;
        unsigned base = bytes[at + 2] & 7;
        bool indexed = mode != 3 && base == 4;
        bool absolute = mode == 0 && (indexed ? bytes[at + 3] & 7 : base) == 5;
        length = at + 3 + indexed + (mode == 1 ? 1 : mode == 2 || absolute ? 4 : 0);
    }
    return length <= size && length <= MAX_INSTRUCTION ? length : 0;
}

static const uint8_t *code_of(const struct module *module, struct span code, size_t *size) {
    const uint8_t *bytes = module_bytes(module, code.from, size);
    *size = *size < code.to - code.from ? *size : code.to - code.from;
    return bytes;
}

static bool find_patch(const struct module *module, struct entry *entry) {
    static const uint8_t endbr64[] = {0xf3, 0x0f, 0x1e, 0xfa};
    size_t size;
    const uint8_t *code = code_of(module, entry->code, &size);
    if (size < JUMP_SIZE) {
        return false;
    }
    size_t start = memcmp(code, endbr64, sizeof endbr64) == 0 ? sizeof endbr64 : 0;
    size_t end = start;
    for (size_t length = 1; length && end - start < JUMP_SIZE; end += length) {
        length = nop_length(code + end, size - end);
    }
    entry->patch_at = entry->code.from + start;
    entry->patch_size = (uint32_t)(end - start);
    return entry->patch_size >= JUMP_SIZE;
}

/* Calls, direct or through a slot, and loads of a slot all end in a distance from their own end.
 * Four bytes of something else are too unlikely to give just that distance to be worth decoding. */
static bool refers_to(const struct module *module, struct span code, uint64_t target) {
    size_t size;
    const uint8_t *bytes = code_of(module, code, &size);
    for (size_t end = 1 + sizeof(int32_t); end <= size; end++) {
        int32_t distance;
        memcpy(&distance, bytes + end - sizeof distance, sizeof distance);
        uint8_t before = bytes[end - sizeof distance - 1];
        bool relative = before == 0xe8 || (before & 0xc7) == 0x05;
        if (relative && code.from + end + (uint64_t)(int64_t)distance == target) {
            return true;
        }
    }
    return false;
}

static bool refers_to_import(const struct module *module, struct span code, const char *hook,
                             const struct module_import *imports, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (strcmp(imports[i].symbol, hook) == 0 && refers_to(module, code, imports[i].span.from)) {
            return true;
        }
    }
    return false;
}

/* A module that defines the hook itself calls its own, and so never reaches ours. */
static bool calls(struct module *module, struct span code, const char *hook) {
    const struct module_plt *plt = module_plt(module);
    return refers_to_import(module, code, hook, plt->stubs, plt->stub_count) ||
           refers_to_import(module, code, hook, plt->slots, plt->slot_count);
}

/* Returns a bit for each kind of instrumentation that the entry has. */
static unsigned hooks_of(struct module *module, struct entry *entry) {
    static const struct {
        const char *hook;
        enum instrumentation kind;
    } hooks[] = {{"__cyg_profile_func_enter", INSTRUMENTED_CALLS},
                 {"mcount", INSTRUMENTED_MCOUNT},
                 {"_mcount", INSTRUMENTED_MCOUNT},
                 {"__fentry__", INSTRUMENTED_MCOUNT}};
    GElf_Shdr header;
    unsigned kinds = 0;
    if (module_file_section(&module->file, "__patchable_function_entries", &header) &&
        find_patch(module, entry)) {
        kinds |= 1U << INSTRUMENTED_PATCHABLE;
    }
    for (size_t i = 0; i < COUNT_OF(hooks); i++) {
        kinds |= (unsigned)calls(module, entry->code, hooks[i].hook) << hooks[i].kind;
    }
    return kinds;
}

static const struct space_module *loaded_in(const struct space *space,
                                            const struct module *module) {
    for (size_t i = 0; i < space->maps.module_count; i++) {
        if (space->maps.modules[i].module == module && space->maps.modules[i].loaded) {
            return &space->maps.modules[i];
        }
    }
    return NULL;
}

struct entries space_entries(struct space *space, const struct function *function) {
    const struct routine *routine = space_routine(function);
    struct module *module = routine->module;
    struct entries entries = {0};
    const struct space_module *own = loaded_in(space, module);
    if (!own) {
        return entries;
    }
    module_index(module);
    entries.also_inlined = routine->also_inlined || routine->entry_count > SPACE_MAX_ENTRIES;
    /* A hook on only some entries would miss calls, which is worse than sampling them all. */
    unsigned common = routine->entry_count ? ~0U : 0;
    while (entries.count < routine->entry_count && entries.count < SPACE_MAX_ENTRIES) {
        struct entry *entry = &entries.items[entries.count];
        entry->code = routine->entries[entries.count++];
        common &= hooks_of(module, entry);
    }
    entries.instrumentation = common ? __builtin_ctz(common) : INSTRUMENTED_NOT;
    for (size_t i = 0; i < entries.count; i++) {
        struct entry *entry = &entries.items[i];
        bool patchable = entries.instrumentation == INSTRUMENTED_PATCHABLE;
        entry->code = (struct span){entry->code.from + own->bias, entry->code.to + own->bias};
        entry->patch_at = patchable ? entry->patch_at + own->bias : 0;
        entry->patch_size = patchable ? entry->patch_size : 0;
    }
    return entries;
}
