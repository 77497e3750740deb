#include "fpga/host/driver.h"

#include "fpga/host/encoder.h"
#include "simulator/timing/oracle.h"
#include "simulator/timing/witness.h"

#include <stdlib.h>

/* One core's queue. Pieces are numbered from the first that the core ever had. */
struct lane {
    uint64_t committed;
    uint64_t sent;
    bool occupied; /* by a thread */
    struct encoder encoder;
};

static void send_pieces(struct driver *driver, struct lane *lane, enum packet_kind kind,
                        uint64_t from, uint64_t to) {
    union beat *beats =
        channel_send(&driver->channel, (struct packet){.kind = kind,
                                                       .core = (uint8_t)(lane - driver->lanes),
                                                       .pointer = from % WIRE_POINTERS,
                                                       .count = (uint16_t)(to - from)});
    for (uint64_t number = from; beats && number < to; number++) {
        (++beats)->entry = encoder_piece(&lane->encoder, number)->entry;
    }
}

/* A header costs the link a beat, so a queue is topped up only by a quarter or more. */
static void feed(struct driver *driver, struct lane *lane, enum packet_kind kind) {
    uint64_t most = lane->committed + driver->channel.queue_size;
    if (most - lane->sent >= driver->channel.queue_size / 4) {
        encoder_fill(&lane->encoder, most);
        uint64_t to = lane->encoder.made < most ? lane->encoder.made : most;
        if (to > lane->sent) {
            send_pieces(driver, lane, kind, lane->sent, to);
            lane->sent = to;
        }
    }
}

static void count(struct driver *driver, struct tcore *core, const struct counts *counts) {
    static const struct counts none;
    counts_add(&core->counts, &none, counts);
    counts_add(&driver->heard, &none, counts);
}

/* Tells the observer what the C model would have told it on committing a piece. */
static void commit(struct driver *driver, struct lane *lane, const struct piece *piece) {
    struct timing *timing = driver->timing;
    struct observer *observer = timing->observer;
    struct tcore *core = lane->encoder.core;
    if (piece->entry.role == ROLE_CROSS) {
        core->zone = place_block(timing, piece->place)->zone;
        observer->cross(observer, core);
    } else if (piece->entry.last && piece->entry.kind >= OP_CALL && observer && observer->call &&
               op_moves_stack(place_op(timing, piece->place))) {
        struct accesses accesses = place_op(timing, piece->place)->accesses;
        observer->call(observer, core,
                       piece->place.accesses[2 * (accesses.loads + accesses.stores - 1)],
                       piece->entry.kind == OP_RETURN);
    }
}

static void share(const struct driver *driver, struct tcore *core, const struct piece *piece,
                  bool lost, uint64_t stall) {
    const struct timing *timing = driver->timing;
    if (timing->observer && piece->access &&
        (lost || (memory_rights(timing->memory, *piece->access) & RIGHT_WATCHED))) {
        core->pc = piece->place.pc;
        timing->observer->share(
            timing->observer, core,
            (struct shared_access){
                (uint64_t)piece->entry.address >> timing->line_bits, *piece->access,
                op_accesses(place_op(timing, piece->place), piece->place.header).size,
                piece->entry.steps & STEP_OWNING, lost, stall});
    }
}

static void take_fill(struct driver *driver, struct tcore *core, const struct piece *piece,
                      const union beat *beat) {
    const struct fill *fill = &beat->fill;
    uint64_t stall = fill->llc_stall + fill->dram_stall + fill->coherence_stall;
    struct counts counts = {.llc_misses = fill->llc_miss, .cold_misses = fill->cold_miss};
    if (beat->notice.kind == NOTICE_CODE_FILL) {
        counts.l1i_misses = fill->l1_miss;
        counts.stalls[STALL_FETCH] = stall;
    } else {
        counts.l1d_misses = fill->l1_miss;
        counts.invalidations = fill->invalidations;
        counts.stalls[STALL_LLC] = fill->llc_stall;
        counts.stalls[STALL_DRAM] = fill->dram_stall;
        counts.stalls[STALL_COHERENCE] = fill->coherence_stall;
    }
    count(driver, core, &counts);
    if (fill->lost) {
        share(driver, core, piece, true, stall);
    }
}

/* The core is frozen, and holds its lines, so the truth is still as the engine saw it. */
static void roll_back(struct driver *driver, struct lane *lane, struct place place) {
    struct timing *timing = driver->timing;
    struct accesses accesses = op_accesses(place_op(timing, place), place.header);
    uint64_t *access = place.accesses;
    bool foreseen = true;
    for (unsigned load = 0; load < accesses.loads; load++, access += access_words(accesses.size)) {
        foreseen &= oracle_check(timing->memory, access, accesses.size);
    }
    if (foreseen) {
        channel_fail(&driver->channel, "has refuted a load that was right");
        return;
    }
    timing->violations++;
    encoder_rewind(
        &lane->encoder, lane->committed,
        timing->port->correct(timing->port, lane->encoder.core->thread, place.header, access));
    lane->sent = lane->committed;
    feed(driver, lane, PACKET_REPLACE);
}

static void note_halt(const struct driver *driver, struct tcore *core, const struct piece *piece,
                      const struct notice *notice) {
    const struct op *op = place_op(driver->timing, piece->place);
    enum halt_kind kind = HALT_ACCESS;
    if (notice->kind == NOTICE_KERNEL) {
        kind = HALT_KERNEL;
    } else if (notice->kind == NOTICE_FAULT && (!piece->access || (op->flags & OP_MASKED))) {
        kind = op->kind == OP_INVALID || piece->access ? HALT_UNSUPPORTED : HALT_EXCEPTION;
    }
    core->halt = (struct halt){kind,
                               core->id,
                               notice->detail,
                               piece->place.pc,
                               kind == HALT_ACCESS && piece->access ? *piece->access : 0,
                               op};
}

static void take_pass(struct driver *driver, struct lane *lane, const struct notice *notice,
                      const struct piece *last) {
    struct tcore *core = lane->encoder.core;
    struct piece *head = encoder_piece(&lane->encoder, lane->committed);
    core->next = notice->next;
    if (last && last->entry.last && driver->timing->witness) {
        witness_note(driver->timing->witness, core, last->place.pc, driver->last_clock);
    }
    if (notice->kind == NOTICE_PROGRESS) {
        return;
    }
    bool of_last = notice->kind == NOTICE_WATCHED || notice->kind == NOTICE_KERNEL;
    const struct piece *subject = of_last ? last : lane->committed < lane->sent ? head : NULL;
    if (!subject) {
        channel_fail(&driver->channel, "has sent a notice about no entry");
    } else if (notice->kind == NOTICE_WATCHED) {
        share(driver, core, subject, false, 0);
    } else if (notice->kind == NOTICE_REFUTED) {
        roll_back(driver, lane, head->place);
    } else if (notice->kind == NOTICE_ASTRAY) {
        head->entry.wrong_lines = pipeline_wrong_lines(driver->timing, notice->detail);
        head->entry.hinted = true;
        send_pieces(driver, lane, PACKET_PATCH, lane->committed, lane->committed + 1);
    } else {
        lane->occupied = !of_last;
        note_halt(driver, core, subject, notice);
    }
}

static void take(struct driver *driver, const union beat *beat) {
    const struct notice *notice = &beat->notice;
    struct lane *lane = &driver->lanes[notice->core];
    struct tcore *core = lane->encoder.core;
    uint64_t head = lane->committed + (notice->head - lane->committed) % WIRE_POINTERS;
    const struct piece *last = NULL;
    if (!core || head > lane->sent) {
        channel_fail(&driver->channel, "has committed an entry that it was never sent");
        return;
    }
    if (notice->kind < NOTICE_CODE_FILL) {
        count(driver, core,
              &(struct counts){.instructions = notice->instructions,
                               .spun = notice->spun,
                               .stalls = {[STALL_DEPENDENCE] = notice->dependence,
                                          [STALL_BRANCH] = notice->branch_stall},
                               .saved = (uint64_t)notice->saved,
                               .loads = notice->loads,
                               .stores = notice->stores,
                               .branches = notice->branches,
                               .mispredictions = notice->mispredictions});
    }
    while (lane->committed < head) {
        last = encoder_piece(&lane->encoder, lane->committed++);
        commit(driver, lane, last);
    }
    if (notice->kind < NOTICE_CODE_FILL) {
        take_pass(driver, lane, notice, last);
    } else {
        take_fill(driver, core, encoder_piece(&lane->encoder, head), beat);
    }
    if (last && last->entry.report) {
        encoder_fetch(&lane->encoder);
    }
    feed(driver, lane, PACKET_APPEND);
}

static struct halt stop(struct driver *driver, const struct notice *notice, uint64_t until) {
    struct timing *timing = driver->timing;
    for (unsigned id = 0; id < timing->machine.cores; id++) {
        struct lane *lane = &driver->lanes[id];
        struct place place = lane->committed < lane->encoder.made
                                 ? encoder_piece(&lane->encoder, lane->committed)->place
                                 : lane->encoder.place;
        timing->cores[id].header = lane->occupied ? place.header : NULL;
        timing->cores[id].done = place.index;
    }
    if (notice->kind != NOTICE_AT_HALT) {
        return notice->kind == NOTICE_AT_TIME
                   ? (struct halt){.kind = HALT_TIME, .cycle = until}
                   : (struct halt){.kind = HALT_LENGTH, .cycle = notice->next};
    }
    struct halt halt = timing->cores[notice->core].halt;
    timing->cores[notice->core].halt.kind = HALT_NONE;
    if (!halt.kind) {
        channel_fail(&driver->channel, "has stopped for a core that had not halted");
        halt.kind = HALT_BROKEN;
    }
    return halt;
}

static struct halt run(struct backend *backend, uint64_t until) {
    struct driver *driver = (struct driver *)backend;
    channel_send(&driver->channel, (struct packet){.kind = PACKET_RUN,
                                                   .until = wire_capped(until),
                                                   .goal = wire_capped(driver->timing->goal)});
    for (union beat beat; channel_receive(&driver->channel, &beat);) {
        driver->last_clock = driver->transport->clocks;
        if (beat.notice.kind >= NOTICE_KINDS || beat.notice.core >= driver->timing->machine.cores) {
            channel_fail(&driver->channel, "has sent a malformed notice");
        } else if (beat.notice.kind >= NOTICE_AT_TIME) {
            return stop(driver, &beat.notice, until);
        } else {
            take(driver, &beat);
        }
    }
    return (struct halt){.kind = HALT_BROKEN};
}

static void start(struct backend *backend, struct tcore *core) {
    struct driver *driver = (struct driver *)backend;
    struct lane *lane = &driver->lanes[core->id];
    lane->encoder.timing = driver->timing;
    lane->encoder.core = core;
    lane->encoder.hints = driver->hints;
    lane->occupied = true;
    encoder_start(&lane->encoder);
    feed(driver, lane, PACKET_START);
}

static void warm(struct backend *backend, unsigned core, uint64_t line, enum line_use use) {
    struct driver *driver = (struct driver *)backend;
    channel_warm(&driver->channel,
                 (struct trace_entry){.address = line << driver->timing->line_bits,
                                      .first = (uint64_t)use << WARM_USE_AT | core});
}

static void begin(struct backend *backend, struct timing *timing) {
    struct driver *driver = (struct driver *)backend;
    *driver = driver_for(driver->transport);
    driver->timing = timing;
    driver->lanes = must_allocate(timing->machine.cores, sizeof *driver->lanes);
    driver->hints = must_allocate(TRACE_MOST_BLOCKS, sizeof *driver->hints);
    channel_open(&driver->channel, driver->transport, &timing->machine, timing->memory,
                 (timing->caches.holds_all ? CONTROL_HOLDS_ALL : 0) |
                     (timing->witness ? CONTROL_VERBOSE : 0));
}

static bool end(struct backend *backend, struct error *error) {
    struct driver *driver = (struct driver *)backend;
    struct totals totals = channel_totals(&driver->channel);
    if (memcmp(&totals.counts, &driver->heard, sizeof driver->heard) != 0) {
        channel_fail(&driver->channel,
                     "has totals that differ from its notices, so some were lost or damaged");
    }
    driver->effort = totals.effort;
    free(driver->lanes);
    free(driver->hints);
    return channel_close(&driver->channel, error);
}

struct driver driver_for(struct transport *transport) {
    return (struct driver){.backend = {begin, warm, start, run, end}, .transport = transport};
}
