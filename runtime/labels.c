#include "runtime/labels.h"

#include "runtime/aims.h"
#include "runtime/journal.h"
#include "runtime/keys.h"

enum { STACKS_PER_THREAD = 24, KEPT_FOR_NEW_SITES = 1024, SITE_BITS = 12 };

/* Races on these cost a spare stack at most. */
static _Atomic uint16_t label_of_site[1 << SITE_BITS];
static uint64_t aims_of_label[STREAM_LABELS];

/* Zero once there are none left to give. */
static uint16_t new_label(struct thread *self, const void *lock, uint32_t most) {
    struct registers here;
    stream_registers_here(&here);
    struct stream *stream = &engine.session->stream;
    engine_latch();
    uint16_t label = stream->labels + 1 < most ? (uint16_t)++stream->labels : 0;
    if (label && engine.config.records) {
        struct event use = {.type = EVENT_LOCK_USE, .label = label, .key = keys_private(lock)};
        journal_write(self, use, &here);
    }
    engine_unlatch();
    if (label && engine.aimed[AIM_LOCK]) {
        struct answer answer = stream_ask(self, STREAM_LOCK, (uintptr_t)lock, &here);
        aims_of_label[label] = answer.aims;
        aims_learn_variables(answer.question);
    }
    return label;
}

void labels_meet(struct thread *self, struct lock_record *record, const void *lock) {
    _Atomic uint16_t *usual = &label_of_site[thread_site(self) % (1 << SITE_BITS)];
    uint16_t label = *usual;
    bool affordable = self->journal.lock_stacks < STACKS_PER_THREAD;
    uint32_t most = STREAM_LABELS - (label ? KEPT_FOR_NEW_SITES : 0);
    if ((affordable || !label) && engine.session->stream.labels + 1 < most) {
        self->journal.lock_stacks++;
        *usual = label = new_label(self, lock, most);
    }
    /* Which thread comes first may differ from the run that gave the name, so any thread's counts.
     */
    if (!record->label || (affordable && aims_of_label[label] && !aims_of_label[record->label])) {
        record->label = label;
    }
}

uint64_t labels_aims(const struct lock_record *record, const void *lock) {
    return (aims_of_label[record->label % STREAM_LABELS] | aims_of_variable(lock)) &
           engine.aimed[AIM_LOCK];
}
