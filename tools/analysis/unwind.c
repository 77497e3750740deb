/* unw_step blocks signals around its cache, which is two system calls a frame, and guesses at frame
 * pointers where it has no record. So we ask libunwind once for the rule at each address, keep it,
 * and have libunwind apply it. */
#include "tools/analysis/unwind.h"

#include "tools/analysis/module_frames.h"
#include "tools/analysis/module_plt.h"

#include <libunwind-x86_64.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>

/* Exported for the likes of perf, but in no public header. */
#define search_unwind_table UNW_OBJ(dwarf_search_unwind_table)
int search_unwind_table(unw_addr_space_t target, unw_word_t address, unw_dyn_info_t *table,
                        unw_proc_info_t *procedure, int need_unwind_info, void *argument);

enum {
    TABLE_ADDRESS = 8,    /* in the null page, so that it hides nothing of the process */
    STEP_READS = 1 << 12, /* a damaged expression may loop */
    RECORD_READS = 1 << 22,
    LOADER_ENTRY_BYTES = 128,
    MAX_RULES = 1 << 17,
};

enum rule_kind {
    RULE_NONE,
    RULE_FIRST, /* the loader's entry code, which runs constructors and has no record */
    RULE_STUB,  /* lld writes no records for its PLT, where the return address is on top */
    RULE_CALLED,
    RULE_SIGNAL, /* the frame above was interrupted, and made no call */
};

struct rule {
    enum rule_kind kind;
    bool is_trampoline; /* "returned to" at its first instruction */
    uint64_t state[];   /* libunwind's own */
};

struct unwinder {
    struct space_maps *maps;
    unw_addr_space_t target;
    struct space_map rules;
    unsigned generation;

    /* What the accessors serve. */
    const struct snapshot *snapshot;
    uint64_t registers[SNAPSHOT_REGISTERS];
    size_t reads_left;
    bool reading_record;
    struct module_fde fde; /* at the process's addresses */
};

/* libunwind reads whole aligned words, which may reach beyond either end of a segment. */
static bool read_image(const struct module *module, uint64_t address, unw_word_t *value) {
    bool any = false;
    *value = 0;
    for (size_t at = 0, size; at < sizeof *value; at += size ? size : 1) {
        const uint8_t *bytes = module_bytes(module, address + at, &size);
        size = size < sizeof *value - at ? size : sizeof *value - at;
        if (bytes) {
            memcpy((char *)value + at, bytes, size);
            any = true;
        }
    }
    return any;
}

/* Stacks and the heap have moved on since the snapshot, so only modules are read. */
static bool read_module(const struct unwinder *unwinder, uint64_t address, unw_word_t *value) {
    const struct space_mapping *mapping = space_maps_find(unwinder->maps, address);
    if (!mapping) {
        return false;
    }
    const GElf_Phdr *segment = module_segment_at(mapping->module, address - mapping->bias);
    /* A record may point at a personality routine's slot, whose value we have no use for. */
    if (!segment || !(segment->p_flags & PF_W) || unwinder->reading_record) {
        return read_image(mapping->module, address - mapping->bias, value) || segment;
    }
    struct iovec here = {value, sizeof *value};
    struct iovec there = {(void *)address, sizeof *value};
    return process_vm_readv(unwinder->maps->thread, &here, 1, &there, 1, 0) == sizeof *value;
}

static bool read_stack(const struct snapshot *snapshot, uint64_t address, unw_word_t *value) {
    uint64_t offset = address - snapshot->stack_address;
    if (offset >= snapshot->stack_size || snapshot->stack_size - offset < sizeof *value) {
        return false;
    }
    memcpy(value, snapshot->stack + offset, sizeof *value);
    return true;
}

static int access_memory(__attribute__((unused)) unw_addr_space_t target, unw_word_t address,
                         unw_word_t *value, int write, void *argument) {
    struct unwinder *unwinder = argument;
    if (write || unwinder->reads_left == 0) {
        return -UNW_EINVAL;
    }
    unwinder->reads_left--;
    if (unwinder->reading_record && address == TABLE_ADDRESS) {
        *value = (uint32_t)(unwinder->fde.code.from - unwinder->fde.address);
        return 0;
    }
    bool read = (!unwinder->reading_record && read_stack(unwinder->snapshot, address, value)) ||
                read_module(unwinder, address, value);
    return read ? 0 : -UNW_EINVAL;
}

static int access_register(__attribute__((unused)) unw_addr_space_t target, unw_regnum_t number,
                           unw_word_t *value, int write, void *argument) {
    const struct unwinder *unwinder = argument;
    if (write || number < 0 || number >= SNAPSHOT_REGISTERS) {
        return -UNW_EBADREG;
    }
    *value = unwinder->registers[number];
    return 0;
}

/* We have found the record already, so libunwind gets a table of that one row. */
static int find_procedure(unw_addr_space_t target, unw_word_t address, unw_proc_info_t *procedure,
                          int need_unwind_info, void *argument) {
    const struct module_fde *fde = &((const struct unwinder *)argument)->fde;
    unw_dyn_info_t table = {
        .start_ip = fde->code.from,
        .end_ip = fde->code.to,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = {.segbase = fde->address, .table_len = 1, .table_data = TABLE_ADDRESS}};
    return search_unwind_table(target, address, &table, procedure, need_unwind_info, argument);
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters): libunwind calls these without checking for null */
static void release_procedure(unw_addr_space_t target, unw_proc_info_t *procedure, void *argument) {
}

static int find_registered_code(unw_addr_space_t target, unw_word_t *list, void *argument) {
    return -UNW_ENOINFO;
}

static int access_vector(unw_addr_space_t target, unw_regnum_t number, unw_fpreg_t *value,
                         int write, void *argument) {
    return -UNW_EBADREG;
}
/* NOLINTEND(misc-unused-parameters) */
#pragma GCC diagnostic pop

struct unwinder *unwind_create(struct space_maps *maps) {
    unw_accessors_t accessors = {.find_proc_info = find_procedure,
                                 .put_unwind_info = release_procedure,
                                 .get_dyn_info_list_addr = find_registered_code,
                                 .access_mem = access_memory,
                                 .access_reg = access_register,
                                 .access_fpreg = access_vector};
    struct unwinder *unwinder = must_allocate(1, sizeof *unwinder);
    unwinder->maps = maps;
    unwinder->target = must_have(unw_create_addr_space(&accessors, 0));
    return unwinder;
}

void unwind_free(struct unwinder *unwinder) {
    space_map_clear(&unwinder->rules, free);
    unw_destroy_addr_space(unwinder->target);
    free(unwinder);
}

struct rule_search {
    uint64_t address;
    struct rule *found;
};

static int take_state(void *token, void *state, size_t size, unw_word_t from, unw_word_t to) {
    struct rule_search *search = token;
    if (search->found || search->address < from || search->address >= to) {
        return 0;
    }
    search->found = must_allocate(1, sizeof *search->found + size);
    memcpy(search->found->state, state, size);
    return -UNW_ESTOPUNWIND;
}

static struct rule *read_record(struct unwinder *unwinder, uint64_t address) {
    struct rule_search search = {address, NULL};
    uint64_t saved = unwinder->registers[SNAPSHOT_IP];
    unw_cursor_t cursor;
    unwinder->registers[SNAPSHOT_IP] = address;
    unwinder->reading_record = true;
    unwinder->reads_left = RECORD_READS;
    if (unw_init_remote(&cursor, unwinder->target, unwinder) == 0) {
        unw_reg_states_iterate(&cursor, take_state, &search);
    }
    unwinder->reading_record = false;
    unwinder->registers[SNAPSHOT_IP] = saved;
    return search.found;
}

static enum rule_kind kind_without_record(struct module *module, uint64_t address) {
    if (module->rank == MODULE_LOADER && address - module->start_address < LOADER_ENTRY_BYTES) {
        return RULE_FIRST;
    }
    const struct module_import *stub = module_stub_at(module, address);
    return stub && *stub->symbol ? RULE_STUB : RULE_NONE;
}

static struct rule *make_rule(struct unwinder *unwinder, const struct space_mapping *mapping,
                              uint64_t address) {
    struct module_fde *fde = &unwinder->fde;
    struct rule *rule = NULL;
    if (module_fde_at(mapping->module, address - mapping->bias, fde)) {
        fde->code = (struct span){fde->code.from + mapping->bias, fde->code.to + mapping->bias};
        fde->address += mapping->bias;
        rule = read_record(unwinder, address);
    }
    if (!rule) {
        rule = must_allocate(1, sizeof *rule);
        rule->kind = kind_without_record(mapping->module, address - mapping->bias);
        return rule;
    }
    /* The runtime's return stubs are marked as signal frames only so that they may share a stack
     * pointer with their caller, which did make a call. */
    bool interrupted = fde->is_signal_frame && mapping->module->rank != MODULE_RUNTIME;
    rule->kind = interrupted ? RULE_SIGNAL : RULE_CALLED;
    rule->is_trampoline = fde->is_signal_frame;
    return rule;
}

static void forget_stale_rules(struct unwinder *unwinder) {
    if (unwinder->generation != unwinder->maps->generation || unwinder->rules.count > MAX_RULES) {
        unwinder->generation = unwinder->maps->generation;
        space_map_clear(&unwinder->rules, free);
    }
}

static struct rule *rule_at(struct unwinder *unwinder, uint64_t address) {
    struct rule *rule = space_map_get(&unwinder->rules, &address, sizeof address);
    if (rule) {
        return rule;
    }
    space_maps_notice(unwinder->maps, address);
    forget_stale_rules(unwinder);
    const struct space_mapping *mapping = space_maps_find(unwinder->maps, address);
    if (mapping) {
        rule = make_rule(unwinder, mapping, address);
        space_map_put(&unwinder->rules, &address, sizeof address)->value = rule;
    }
    return rule;
}

/* A stub calls nothing, so only the innermost frame can be one. */
static bool leave_stub(struct unwinder *unwinder, unw_cursor_t *cursor) {
    uint64_t *registers = unwinder->registers;
    bool read = read_stack(unwinder->snapshot, registers[SNAPSHOT_SP], &registers[SNAPSHOT_IP]);
    registers[SNAPSHOT_SP] += sizeof(uint64_t);
    return read && unw_init_remote(cursor, unwinder->target, unwinder) == 0;
}

size_t unwind_stack(struct unwinder *unwinder, const struct snapshot *snapshot,
                    uint64_t addresses[SPACE_MAX_DEPTH], uint64_t stacks[SPACE_MAX_DEPTH],
                    bool *whole) {
    unw_cursor_t cursor;
    unw_word_t stack = snapshot->registers[SNAPSHOT_SP];
    uint64_t address = addresses[0] = snapshot->registers[SNAPSHOT_IP];
    *whole = false;
    forget_stale_rules(unwinder);
    unwinder->snapshot = snapshot;
    memcpy(unwinder->registers, snapshot->registers, sizeof unwinder->registers);
    if (unw_init_remote(&cursor, unwinder->target, unwinder) != 0) {
        return 1;
    }
    size_t count = 0;
    for (bool called = false; count < SPACE_MAX_DEPTH;) {
        struct rule *rule = rule_at(unwinder, address - called);
        stacks[count] = stack;
        addresses[count++] = address - (called && !(rule && rule->is_trampoline));
        if (!rule || rule->kind == RULE_NONE || rule->kind == RULE_FIRST) {
            *whole = rule && rule->kind == RULE_FIRST;
            break;
        }
        unwinder->reads_left = STEP_READS;
        int stepped = rule->kind != RULE_STUB ? unw_apply_reg_state(&cursor, rule->state)
                      : count == 1 && leave_stub(unwinder, &cursor) ? 1
                                                                    : -1;
        unw_word_t inner_stack = stack;
        if (stepped < 0 || unw_get_reg(&cursor, UNW_REG_IP, &address) != 0 ||
            unw_get_reg(&cursor, UNW_REG_SP, &stack) != 0) {
            break;
        }
        /* The record of a thread's first function says that it has no return address. */
        *whole = stepped == 0 && address == 0;
        if (address == 0 || (stack < inner_stack && !rule->is_trampoline)) {
            break;
        }
        called = rule->kind != RULE_SIGNAL;
    }
    return count;
}
