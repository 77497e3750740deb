#include "simulator/timing/witness.h"

#include "common/map.h"

#include <stdlib.h>
#include <string.h>

void witness_note(struct witness *witness, const struct tcore *core, uint64_t pc, uint64_t clock) {
    uint64_t words[COUNTS_WORDS];
    uint64_t digest = 0;
    memcpy(words, &core->counts, sizeof words);
    for (size_t word = 0; word < COUNTS_WORDS; word++) {
        digest = map_combine(digest, words[word]);
    }
    *APPEND(witness->items[core->id], witness->counts[core->id]) =
        (struct testimony){pc, core->next, digest, clock};
}

void witness_free(struct witness *witness) {
    for (size_t core = 0; core < MACHINE_MOST_CORES; core++) {
        free(witness->items[core]);
    }
    *witness = (struct witness){0};
}
