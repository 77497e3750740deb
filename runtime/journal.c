#include "runtime/journal.h"

enum {
    LONG_HOLD_NS = 16000,
    SUMMARY_NS = 1000000,
    NOTABLE_ONE_IN = 512, /* a lock held for less of the time is left out of a summary */
    /* A wait sends its stack if it was this long, came from a new place, or is one in so many. */
    LONG_WAIT_NS = 1000000,
    STACK_ONE_IN = 16,
    SITE_BITS = 10,
};

static uint64_t open_regions(const struct thread *self) {
    uint64_t regions = 0;
    for (const struct region_frame *frame = self->stack.top; frame > self->stack.frames; frame--) {
        uint64_t index = (uint64_t)(frame->totals - self->totals);
        regions |= index < EVENT_REGIONS ? UINT64_C(1) << index : 0;
    }
    return regions;
}

/* An event in the thread's past has no real time. */
static uint64_t send_at(struct thread *self, struct event *event, vtime_t at,
                        const struct registers *registers) {
    vtime_t ago_ns = journal_position(self) - at;
    event->thread = self->id;
    event->at = at;
    event->clock = self->stack.clock - ago_ns;
    event->real_ns = ago_ns ? 0 : tree->began_ns + engine_real_ns();
    return tree->finished ? 0 : stream_send(self, event, registers);
}

static void end_summary(struct thread *self, vtime_t at) {
    struct journal *journal = &self->journal;
    vtime_t span_ns = at - journal->summary_from;
    for (; journal->summarised; journal->summarised &= journal->summarised - 1) {
        const struct hold_sum *sum = &journal->sums[__builtin_ctzll(journal->summarised)];
        if ((sum->held_ns + sum->charged_ns) * NOTABLE_ONE_IN >= span_ns || sum->recurs) {
            struct event event = {.type = EVENT_HOLDS,
                                  .flags = sum->flags,
                                  .label = sum->label,
                                  .count = sum->count,
                                  .key = sum->key,
                                  .amount = sum->held_ns,
                                  .regions = sum->regions};
            send_at(self, &event, at, NULL);
        } else {
            journal->unlisted_ns += sum->charged_ns;
        }
    }
    journal->summary_from = at;
}

static struct event lock_event(enum event_type type, const struct held_lock *held) {
    const struct lock_record *record = held->memo.record;
    return (struct event){.type = type,
                          .flags = (held->shared ? EVENT_SHARED : 0) |
                                   (held->spins ? EVENT_SPINS : 0) |
                                   (record->conditional ? EVENT_CONDITIONAL : 0),
                          .label = held->label,
                          .key = held->key};
}

static void catch_up(struct thread *self) {
    for (struct held_lock *held = self->held; held < self->held + self->held_count; held++) {
        if (!held->reported) {
            struct event event = lock_event(EVENT_ACQUIRE, held);
            event.regions = open_regions(self);
            end_summary(self, held->at);
            send_at(self, &event, held->at, NULL);
            held->reported = true;
        }
    }
    end_summary(self, journal_position(self));
    /* No replay will charge for the holds left out, so their charges count as computing. */
    self->journal.remodelled_ns -= self->journal.unlisted_ns;
    self->journal.unlisted_ns = 0;
}

uint64_t journal_write(struct thread *self, struct event event, const struct registers *registers) {
    if (event.type != EVENT_LOCK_USE) {
        catch_up(self);
        event.flags |= self->journal.signalled ? EVENT_SIGNALLED : 0;
        self->journal.signalled = false;
    }
    return send_at(self, &event, journal_position(self), registers);
}

static bool needs_stack(struct thread *self, vtime_t waited_ns) {
    static uint32_t sites[1 << SITE_BITS];
    uint32_t site = thread_site(self);
    uint32_t *seen = &sites[site % (1 << SITE_BITS)];
    bool is_new = *seen != site;
    *seen = site;
    return is_new || waited_ns >= LONG_WAIT_NS || ++self->journal.waits % STACK_ONE_IN == 0;
}

void journal_waited(struct thread *self) {
    const struct actor *actor = &self->actor;
    const struct wait *wait = &actor->wait;
    struct event event = {.type = EVENT_WAITED, .key = wait->key, .amount = actor->waited_ns};
    if (actor->outcome == OUTCOME_WOKEN) {
        /* Locks and barriers give no cause: a replay has its own rules for them. */
        event.flags =
            wait->kind == WAIT_CHANNEL || wait->kind == WAIT_OUTSIDE ? EVENT_IN_KERNEL : 0;
        if ((event.cause = actor->cause)) {
            journal_write(self, event, NULL);
        }
        return;
    }
    if (!actor->waited_ns) {
        return;
    }
    bool timed_out = actor->outcome == OUTCOME_TIMED_OUT;
    bool sleeps = wait->kind == WAIT_SIGNAL && !wait->key;
    bool blocks = wait->kind == WAIT_OUTSIDE && wait->deadline == VTIME_NEVER;
    bool unseen = wait->kind == WAIT_UNSEEN;
    event.flags = (timed_out ? EVENT_TIMED_OUT : 0) | (unseen ? EVENT_UNSEEN : 0) |
                  (sleeps || blocks ? 0 : EVENT_UNAIMABLE);
    /* An unseen wait is noticed somewhere else. */
    event.label = unseen ? 0 : thread_site(self);
    struct registers here;
    stream_registers_here(&here);
    journal_write(self, event, !unseen && needs_stack(self, event.amount) ? &here : NULL);
}

/* A hold that has yet to be reported belongs to the next summary. */
static void end_summary_if_due(struct thread *self) {
    vtime_t at = journal_position(self);
    for (uint32_t index = self->held_count; index-- > 0 && !self->held[index].reported;) {
        at = self->held[index].at;
    }
    if (at - self->journal.summary_from >= SUMMARY_NS / 2) {
        end_summary(self, at);
        if (at == journal_position(self)) {
            catch_up(self);
        }
    }
}

void journal_sample(struct thread *self, const struct registers *registers, vtime_t weight_ns) {
    struct event event = {.type = EVENT_SAMPLE,
                          .key = self->held_count ? self->held[self->held_count - 1].key : 0,
                          .amount = weight_ns,
                          .regions = open_regions(self)};
    send_at(self, &event, journal_position(self), registers);
    end_summary_if_due(self);
}

/* Of two locks with one slot, the one that has recurred keeps it. */
static vtime_t *summarise(struct thread *self, const struct held_lock *held) {
    struct journal *journal = &self->journal;
    struct event event = lock_event(EVENT_HOLDS, held);
    uint64_t regions = open_regions(self);
    uint64_t slot = key_hash(event.key + event.flags + region_mix(regions), JOURNAL_SUM_BITS);
    struct hold_sum *sum = &journal->sums[slot];
    bool taken = journal->summarised >> slot & 1;
    bool same = sum->key == event.key && sum->flags == event.flags && sum->regions == regions;
    if (taken && !same) {
        if (sum->count > 1) {
            return &journal->unlisted_ns;
        }
        journal->unlisted_ns += sum->charged_ns;
    }
    if (!taken || !same) {
        *sum = (struct hold_sum){.key = event.key,
                                 .regions = regions,
                                 .label = held->label,
                                 .flags = event.flags,
                                 /* Listing these shows a replay where tasks begin and end. */
                                 .recurs = same && !journal->summarised};
    }
    journal->summarised |= UINT64_C(1) << slot;
    sum->count++;
    sum->held_ns += journal_position(self) - held->at;
    return &sum->charged_ns;
}

vtime_t *journal_release(struct thread *self, struct held_lock *held, bool latched) {
    vtime_t at = journal_position(self);
    bool detailed =
        held->reported || held->memo.record->conditional || at - held->at >= LONG_HOLD_NS;
    bool latches = !latched && (detailed || held->at - self->journal.summary_from >= SUMMARY_NS);
    if (latches) {
        engine_latch();
    }
    if (detailed) {
        journal_write(self, lock_event(EVENT_RELEASE, held), NULL);
    } else if (latched || latches) {
        end_summary_if_due(self);
    }
    if (latches) {
        engine_unlatch();
    }
    return detailed ? NULL : summarise(self, held);
}
