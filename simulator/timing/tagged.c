#include "simulator/timing/tagged.h"

enum { TABLES = 4, RATIO = 4, RING = 512, STRONGEST = 3, TARGET_TABLES = 2, TARGETS = 1024 };

_Static_assert((int)RING > (int)MACHINE_MOST_HISTORY, "the longest history must be in the ring");

#define MIXER UINT64_C(0x9e3779b97f4a7c15)

struct entry {
    uint16_t tag;   /* never zero */
    int8_t counter; /* taken from zero up */
    bool useful;    /* it has been right where a shorter history was wrong */
};

/* The path is hashed as a polynomial, so that the hash of its last stretch, of any length, comes
 * from two of the hashes in the ring. */
struct tagged {
    uint64_t path[RING];
    uint64_t powers[TABLES];
    unsigned lengths[TABLES];
    unsigned now;
    size_t size; /* of each table */
    struct target {
        uint64_t key;
        uint64_t address;
    } targets[TARGET_TABLES][TARGETS];
    struct entry entries[];
};

/* Together they take as many bytes as the counters. */
static size_t table_size(const struct machine *machine) {
    size_t size = machine->predictor_entries / (TABLES * sizeof(struct entry));
    return size ? size : 1;
}

size_t tagged_words(const struct machine *machine) {
    size_t size = sizeof(struct tagged) + TABLES * table_size(machine) * sizeof(struct entry);
    return machine->history ? size / sizeof(uint64_t) : 0;
}

struct tagged *tagged_init(const struct machine *machine, void *words) {
    struct tagged *tagged = words;
    if (!machine->history) {
        return NULL;
    }
    tagged->size = table_size(machine);
    for (unsigned table = TABLES, length = machine->history; table-- > 0;
         length = (length + RATIO - 1) / RATIO) {
        tagged->lengths[table] = length;
        tagged->powers[table] = 1;
        for (unsigned step = 0; step < length; step++) {
            tagged->powers[table] *= MIXER;
        }
    }
    return tagged;
}

static uint64_t key_of(const struct tagged *tagged, unsigned table, uint64_t pc) {
    uint64_t stretch =
        tagged->path[tagged->now % RING] -
        tagged->path[(tagged->now - tagged->lengths[table]) % RING] * tagged->powers[table];
    return ((stretch ^ stretch >> 32) + pc) * MIXER;
}

static void extend(struct tagged *tagged, uint64_t step) {
    uint64_t hash = (tagged->path[tagged->now % RING] + step) * MIXER;
    tagged->path[++tagged->now % RING] = hash;
}

bool tagged_direction(struct tagged *tagged, uint8_t *base, uint64_t pc, bool taken) {
    struct entry *entries[TABLES];
    uint16_t tags[TABLES];
    unsigned matches = 0;
#pragma GCC unroll 4
    for (unsigned table = 0; table < TABLES; table++) {
        uint64_t key = key_of(tagged, table, pc);
        entries[table] = &tagged->entries[table * tagged->size + (key >> 32 & (tagged->size - 1))];
        tags[table] = (uint16_t)(key >> 48 | 1);
        matches |= (unsigned)(entries[table]->tag == tags[table]) << table;
    }
    extend(tagged, 2 * pc + taken);

    bool predicted = *base >= 2;
    unsigned longer = 0;
    if (matches) {
        longer = 32 - (unsigned)__builtin_clz(matches);
        struct entry *entry = entries[longer - 1];
        unsigned others = matches & ~(1U << (longer - 1));
        bool shorter = others ? entries[31 - __builtin_clz(others)]->counter >= 0 : predicted;
        bool own = entry->counter >= 0;
        /* One outcome of a branch that is merely biased says less than its record. */
        bool unproven = !entry->useful && (entry->counter == 0 || entry->counter == -1);
        predicted = unproven ? shorter : own;
        entry->useful = own != shorter ? own == taken : entry->useful;
        entry->counter = (int8_t)(entry->counter + (taken & (entry->counter < STRONGEST)) -
                                  (!taken & (entry->counter >= -STRONGEST)));
        longer = own == taken ? TABLES : longer;
    } else {
        *base = (uint8_t)(*base + (taken & (*base < 3)) - (!taken & (*base > 0)));
    }
    for (unsigned table = longer; predicted != taken && table < TABLES; table++) {
        if (!entries[table]->useful) {
            *entries[table] = (struct entry){tags[table], taken ? 0 : -1, false};
            break;
        }
        entries[table]->useful = false;
    }
    return predicted;
}

uint64_t tagged_target(struct tagged *tagged, uint64_t pc, uint64_t last, uint64_t actual) {
    uint64_t predicted = last;
    for (unsigned table = 0; table < TARGET_TABLES; table++) {
        uint64_t key = key_of(tagged, table + 1, pc);
        struct target *target = &tagged->targets[table][(key >> 32) % TARGETS];
        bool needed = target->key == key || predicted != actual;
        predicted = target->key == key ? target->address : predicted;
        *target = needed ? (struct target){key, actual} : *target;
    }
    extend(tagged, actual);
    return predicted;
}
