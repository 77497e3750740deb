#include "fpga/host/lockstep.h"

#include "common/text.h"
#include "simulator/timing/witness.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { CLOCKS_BEFORE = 2000, CLOCKS_AFTER = 100 };
enum side { IN_C, IN_RTL, SIDES };

struct mismatch {
    unsigned core;
    size_t index;
    const struct testimony *of[SIDES]; /* null on a side that never committed it */
};

static uint64_t cycle_of(const struct mismatch *mismatch) {
    uint64_t cycle = UINT64_MAX;
    for (size_t side = 0; side < SIDES; side++) {
        if (mismatch->of[side] && mismatch->of[side]->next < cycle) {
            cycle = mismatch->of[side]->next;
        }
    }
    return cycle;
}

static struct mismatch first_on(const struct witness witnesses[SIDES], unsigned core) {
    for (size_t index = 0;; index++) {
        struct mismatch found = {core, index, {NULL}};
        for (size_t side = 0; side < SIDES; side++) {
            found.of[side] =
                index < witnesses[side].counts[core] ? &witnesses[side].items[core][index] : NULL;
        }
        if (!found.of[IN_C] || !found.of[IN_RTL] ||
            memcmp(found.of[IN_C], found.of[IN_RTL], offsetof(struct testimony, clock)) != 0) {
            return found;
        }
    }
}

/* The earliest in simulated time. Where the engine broke down, what it did not get to is none. */
static struct mismatch first_mismatch(const struct witness witnesses[SIDES], bool finished) {
    struct mismatch first = {0};
    for (unsigned core = 0; core < MACHINE_MOST_CORES; core++) {
        struct mismatch found = first_on(witnesses, core);
        if (cycle_of(&found) < cycle_of(&first) && (finished || found.of[IN_RTL])) {
            first = found;
        }
    }
    return first;
}

static void describe(const struct mismatch *mismatch, struct error *error) {
    static const char *const names[SIDES] = {"C", "RTL"};
    const struct testimony *const *of = mismatch->of;
    error_set(error, STATUS_FAILED, "RTL and C first differ at instruction %zu of core %u",
              mismatch->index + 1, mismatch->core);
    for (size_t side = 0; side < SIDES; side++) {
        text_append(error->text, sizeof error->text, "%s in %s it is ", side ? ";" : ":",
                    names[side]);
        if (of[side]) {
            text_append(error->text, sizeof error->text,
                        "at %#" PRIx64 " and done by cycle %" PRIu64, of[side]->pc, of[side]->next);
        } else {
            text_append(error->text, sizeof error->text, "never committed");
        }
    }
    if (of[IN_C] && of[IN_RTL] && of[IN_C]->next == of[IN_RTL]->next) {
        text_append(error->text, sizeof error->text, ", with other counts");
    }
}

static bool is_same(const struct outcome outcomes[SIDES]) {
    return outcomes[IN_C].ending == outcomes[IN_RTL].ending &&
           outcomes[IN_C].cycles == outcomes[IN_RTL].cycles &&
           memcmp(&outcomes[IN_C].counts, &outcomes[IN_RTL].counts, sizeof(struct counts)) == 0;
}

static void record(const struct lockstep *lockstep, uint64_t clock, struct error *error) {
    struct conditions conditions = lockstep->conditions;
    const char *path = conditions.waveform;
    char *draft = text_format("%s.%d", path, getpid());
    struct witness witness = {0};
    conditions.waveform = draft;
    conditions.from_clock = clock > CLOCKS_BEFORE ? clock - CLOCKS_BEFORE : 0;
    conditions.to_clock = clock + CLOCKS_AFTER;
    verilator_set(lockstep->driver->transport, conditions);
    lockstep->run(lockstep->context, &lockstep->driver->backend, &witness, &(struct outcome){0},
                  &(struct error){0});
    if (rename(draft, path) == 0) {
        text_append(error->text, sizeof error->text, "; %s has the clocks up to there", path);
    } else {
        text_append(error->text, sizeof error->text, "; cannot write %s: %s", path,
                    strerror(errno));
        unlink(draft);
    }
    witness_free(&witness);
    free(draft);
}

bool lockstep_check(const struct lockstep *lockstep, struct error *error) {
    struct witness *witnesses = must_allocate(SIDES, sizeof *witnesses);
    struct outcome outcomes[SIDES];
    struct conditions quiet = lockstep->conditions;
    quiet.waveform = NULL;
    verilator_set(lockstep->driver->transport, quiet);
    bool agree = lockstep->run(lockstep->context, NULL, &witnesses[IN_C], &outcomes[IN_C], error);
    if (agree) {
        agree = lockstep->run(lockstep->context, &lockstep->driver->backend, &witnesses[IN_RTL],
                              &outcomes[IN_RTL], error);
        struct mismatch mismatch = first_mismatch(witnesses, agree);
        if (cycle_of(&mismatch) != UINT64_MAX) {
            describe(&mismatch, error);
            agree = false;
        } else if (agree && !is_same(outcomes)) {
            agree = FAIL(error, STATUS_FAILED,
                         "RTL and C agree on each instruction, but end otherwise: after %" PRIu64
                         " cycles in C, and %" PRIu64 " in RTL",
                         outcomes[IN_C].cycles, outcomes[IN_RTL].cycles);
        }
        if (!agree && lockstep->conditions.waveform) {
            record(lockstep,
                   mismatch.of[IN_RTL] ? mismatch.of[IN_RTL]->clock : lockstep->driver->last_clock,
                   error);
            verilator_set(lockstep->driver->transport, quiet);
        }
    }
    witness_free(&witnesses[IN_C]);
    witness_free(&witnesses[IN_RTL]);
    free(witnesses);
    return agree;
}
