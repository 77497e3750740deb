/* What both kinds of core do in a turn: follow the trace, consult the oracles, and act or halt. */
#ifndef SIMULATOR_TIMING_TURN_H
#define SIMULATOR_TIMING_TURN_H

#include "simulator/timing/oracle.h"
#include "simulator/timing/timing.h"

#define TURN_GO_ON UINT64_MAX

/* The turn in which something that is issued in this cycle takes effect. */
static inline uint64_t turn_act(const struct timing *timing, struct tcore *core, uint64_t cycle) {
    core->acting = true;
    core->issued = cycle;
    return timing_turn(cycle + timing->machine.llc.latency, core->id);
}

static inline uint64_t turn_halt(const struct timing *timing, struct tcore *core,
                                 enum halt_kind kind, uint64_t cycle, uint64_t address) {
    core->halt =
        (struct halt){kind, core->id, cycle, core->pc, address, &core->block->ops[core->done]};
    return turn_act(timing, core, cycle);
}

static inline void turn_next_block(struct timing *timing, struct tcore *core) {
    if (core->window.at >= core->window.end) {
        core->window = timing->port->fetch(timing->port, core->thread);
    }
    core->header = core->window.at++;
    core->block = timing->port->blocks[header_at(core->header).id];
    core->pc = core->block->pc;
    core->done = 0;
    if (core->block->zone != core->zone) {
        core->zone = core->block->zone;
        if (timing->observer) {
            timing->observer->cross(timing->observer, core);
        }
    }
}

static inline struct cache_request turn_request(struct tcore *core, uint64_t line, uint64_t cycle) {
    return (struct cache_request){
        core->id, line, cycle, &core->counts, core->burst_until ? &core->warp : NULL, core->issued};
}

static inline bool turn_would_hit(const struct timing *timing, const struct tcore *core,
                                  struct accesses accesses) {
    const uint64_t *record = core->window.at;
    for (unsigned access = 0; access < (unsigned)accesses.loads + accesses.stores; access++) {
        enum line_state least = access < accesses.loads ? LINE_SHARED : LINE_EXCLUSIVE;
        uint64_t first = *record >> timing->line_bits;
        for (uint64_t line = first; line <= (*record + accesses.size - 1) >> timing->line_bits;
             line++) {
            if (l1_state(&timing->caches.l1d[core->id], line) < least) {
                return false;
            }
        }
        record += access_words(accesses.size);
    }
    return true;
}

/* Checks the loads, has the trace repaired if need be, and checks the stores. Returns the record of
 * an access that is not allowed, or null. */
static inline const uint64_t *turn_consult_oracle(struct timing *timing, struct tcore *core,
                                                  const struct op *op, struct accesses accesses) {
    struct trace_port *port = timing->port;
    size_t words = access_words(accesses.size);
    uint64_t *record = core->window.at;
    bool masked = op->flags & OP_MASKED;
    bool foreseen = true;
    for (unsigned load = 0; load < accesses.loads; load++, record += words) {
        if (!oracle_allows(timing->memory, record, accesses.size, false) && !masked) {
            return record;
        }
        foreseen &= !port->correct || oracle_check(timing->memory, record, accesses.size);
    }
    if (!foreseen) {
        timing->violations++;
        core->window.end = port->correct(port, core->thread, core->header, record);
    }
    for (unsigned store = 0; store < accesses.stores; store++, record += words) {
        /* A mask may keep an op within bounds, but not out of code, which must stay as it is. */
        bool excused = masked && !((memory_rights(timing->memory, *record) |
                                    memory_rights(timing->memory, *record + accesses.size - 1)) &
                                   RIGHT_EXECUTE);
        if (!oracle_allows(timing->memory, record, accesses.size, true) && !excused) {
            return record;
        }
    }
    return NULL;
}

/* Returns false if it is a locked op whose load another lane has overtaken. */
static inline bool turn_store(const struct timing *timing, const struct tcore *core,
                              const struct op *op, struct accesses accesses) {
    size_t words = access_words(accesses.size);
    const uint64_t *loaded = core->window.at;
    const uint64_t *record = loaded + accesses.loads * words;
    if ((op->flags & OP_FENCE) && timing->caches.post) {
        if (accesses.loads == 1 && accesses.stores == 1 && *loaded == *record) {
            return oracle_exchange(timing->memory, loaded, record, accesses.size);
        }
        atomic_thread_fence(memory_order_seq_cst);
    }
    for (unsigned store = 0; store < accesses.stores; store++, record += words) {
        oracle_store(timing->memory, record, accesses.size);
    }
    return true;
}

/* The op, which was issued in `cycle`, happens to memory now. Returns TURN_GO_ON, or else the turn
 * of its fault. */
__attribute__((always_inline)) static inline uint64_t
turn_happen(struct timing *timing, struct tcore *core, const struct op *op, uint64_t cycle) {
    struct trace_port *port = timing->port;
    if (port->perform) {
        port->perform(port, core->thread, false);
    }
    struct accesses accesses = op_accesses(op, core->header);
    do {
        const uint64_t *refused =
            op->flags & OP_ACCESSES ? turn_consult_oracle(timing, core, op, accesses) : NULL;
        if (refused || core->done == header_at(core->header).executed) {
            return turn_halt(timing, core, refused ? HALT_ACCESS : HALT_EXCEPTION, cycle,
                             refused ? *refused : 0);
        }
    } while ((op->flags & (OP_ACCESSES | OP_FENCE)) && port->correct &&
             !turn_store(timing, core, op, accesses));
    return TURN_GO_ON;
}

/* After a block's last op. Returns where fetching went. */
__attribute__((always_inline)) static inline uint64_t
turn_end_block(const struct timing *timing, struct tcore *core, const struct op *op) {
    uint64_t actual = *core->window.at++;
    uint64_t predicted = actual;
    if (op->kind >= OP_BRANCH) {
        predicted = predictor_resolve(&core->predictor,
                                      (struct branch){op->kind, core->pc, core->pc + op->length,
                                                      core->block->target, actual});
        core->counts.branches++;
        core->counts.mispredictions += predicted != actual;
        core->counts.spun += actual == core->block->target ? op->spin : 0;
        if (timing->observer && timing->observer->call && op_moves_stack(op)) {
            timing->observer->call(timing->observer, core, core->window.at[-3],
                                   op->kind == OP_RETURN);
        }
    }
    core->block = NULL;
    return predicted;
}

#endif
