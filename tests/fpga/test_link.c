/* Damage on the link ends in an error that says what it was, and the engine works again after. */
#include "fpga/host/shape.h"
#include "tests/fpga/babble.h"
#include "tests/fpga/rig.h"

enum damage {
    NO_DAMAGE,
    BAD_MAGIC,
    BAD_CORE,
    BAD_KIND_OF_OP,
    ACROSS_LINES,
    CUT_SHORT,
    LOST_PACKET,
    TOO_MANY,
    UNASKED_REPAIR,
    LOST_BATCHES,
    BAD_NOTICE,
    BAD_COUNT,
    BAD_HEAD,
};

/* Passes everything on, but for one thing. */
static struct vandal {
    struct transport transport;
    struct transport *real;
    struct link *link;
    enum damage damage;
    unsigned spared; /* chances that it has yet to pass up */
    uint64_t seen;   /* in `down` */
} vandal;

static void spoil(struct ring *down, union beat *header) {
    struct packet *packet = &header->packet;
    switch (vandal.damage) {
    case BAD_MAGIC:
        packet->magic ^= 4;
        break;
    case BAD_CORE:
        packet->core = 4;
        break;
    case BAD_KIND_OF_OP:
        header[1].entry.kind = OP_KINDS;
        break;
    case ACROSS_LINES:
        header[1].entry.address = 63;
        header[1].entry.size = 1;
        break;
    case CUT_SHORT:
        down->written--;
        break;
    case LOST_PACKET:
        packet->pointer++;
        break;
    case TOO_MANY:
        for (int more = 0; more < 200; more++, packet->count++) {
            *ring_at(down, down->written++) = (union beat){.entry = {.kind = OP_DIVIDE, .last = 1}};
        }
        break;
    default:
        packet->kind = PACKET_REPLACE;
    }
}

static bool exchange(struct transport *transport, enum awaited awaited) {
    struct ring *down = &vandal.link->down;
    union beat *header = ring_at(down, vandal.seen);
    bool is_one_packet = down->written == vandal.seen + 1 + header->packet.count &&
                         header->packet.kind == PACKET_APPEND;
    if (vandal.damage && vandal.damage < LOST_BATCHES && is_one_packet && !vandal.spared--) {
        spoil(down, header);
    }
    down->written = vandal.damage == LOST_BATCHES && vandal.seen ? vandal.seen : down->written;
    vandal.seen = down->written;
    bool answered = vandal.real->exchange(vandal.real, awaited);
    struct notice *notice = &ring_at(&vandal.link->up, vandal.link->up.read)->notice;
    if (answered && vandal.damage >= BAD_NOTICE && notice->kind == NOTICE_PROGRESS &&
        !vandal.spared--) {
        notice->kind = vandal.damage == BAD_NOTICE ? NOTICE_KINDS : NOTICE_PROGRESS;
        notice->loads ^= vandal.damage == BAD_COUNT;
        notice->head ^= vandal.damage == BAD_HEAD ? 512 : 0;
    }
    (void)transport;
    return answered;
}

static void attach(struct transport *transport, struct link *link) {
    (void)transport;
    vandal.link = link;
    vandal.real->attach(vandal.real, link);
}

static bool read_register(struct transport *transport, unsigned offset, uint32_t *value) {
    (void)transport;
    return vandal.real->read(vandal.real, offset, value);
}

static bool write_register(struct transport *transport, unsigned offset, uint32_t value) {
    (void)transport;
    return vandal.real->write(vandal.real, offset, value);
}

static bool run_with(enum damage damage, unsigned spared, struct outcome *outcome,
                     struct error *error) {
    struct machine machine = machine_atom(4);
    vandal = (struct vandal){{attach, read_register, write_register, exchange, NULL, 0},
                             rig_engine(&machine),
                             NULL,
                             damage,
                             spared,
                             0};
    struct driver driver = driver_for(&vandal.transport);
    return babble_run(&(struct babble){.machine = &machine, .length = 3000}, &driver.backend, NULL,
                      outcome, error);
}

TEST(damage_is_reported_and_leaves_nothing_behind) {
    static const char *const messages[] = {[BAD_MAGIC] = "malformed packet header",
                                           [BAD_CORE] =
                                               "core 4: the RTL engine was sent a malformed packet",
                                           [BAD_KIND_OF_OP] = "malformed trace entry",
                                           [ACROSS_LINES] = "malformed trace entry",
                                           [CUT_SHORT] = "truncated packet",
                                           [LOST_PACKET] = "missed a packet",
                                           [TOO_MANY] = "overrun",
                                           [UNASKED_REPAIR] = "could not take then",
                                           [LOST_BATCHES] = "stopped answering",
                                           [BAD_NOTICE] = "malformed notice",
                                           [BAD_COUNT] = "totals that differ",
                                           [BAD_HEAD] = "never sent"};
    struct outcome before;
    struct outcome after;
    struct error error;
    assert_true(run_with(NO_DAMAGE, 0, &before, &error));
    for (enum damage damage = BAD_MAGIC; damage < COUNT_OF(messages); damage++) {
        assert_false(run_with(damage, damage, &after, &error));
        assert_contains(error.text, messages[damage]);
        assert_true(run_with(NO_DAMAGE, 0, &after, &error));
        assert_memory_equal(&before.counts, &after.counts, sizeof before.counts);
    }
}

TEST(a_clock_that_would_overflow_is_an_error) {
    struct machine machine = machine_atom(1);
    struct tracee guest = tracee_start((const char *[]){GUEST, NULL});
    struct driver driver = driver_for(rig_engine(&machine));
    struct simulated simulated = {
        .image = scenario_image(&guest, (struct scenario){PATTERN_ATOMIC, 1, 1, 0, 0})};
    struct warping warping = {
        .piece_size = 8, .effects = {{.temporal_chance = RATIO_ONE, .fixed_ns = INT64_C(1) << 45}}};
    struct error error;
    assert_false(warping_simulate(
        &warping, (struct plan){.machine = &machine, .length = 1000, .backend = &driver.backend},
        &simulated, &error));
    assert_contains(error.text, "cannot count beyond 2^47 cycles");
    image_free(&simulated.image);
    tracee_end(&guest);
}

TEST(an_engine_takes_only_machines_that_fit_it) {
    struct machine machine = machine_atom(64);
    struct driver driver = driver_for(rig_engine(&machine));
    struct error error;
    uint32_t value;
    assert_false(driver.transport->read(driver.transport, REGISTER_MACHINE, &value));
    assert_false(driver.transport->write(driver.transport, REGISTER_SHAPE, 0));
    machine.cores++;
    assert_false(babble_run(&(struct babble){.machine = &machine, .length = 10}, &driver.backend,
                            NULL, &(struct outcome){0}, &error));
    assert_contains(error.text, "built for another machine");
}

TEST(a_run_of_beats_is_contiguous_across_the_end_of_a_ring) {
    struct ring ring;
    assert_true(ring_init(&ring, &(struct error){0}));
    ring_at(&ring, RING_BEATS - 1)[2].words[3] = 77;
    assert_int_equal(ring_at(&ring, RING_BEATS + 1)->words[3], 77);
    ring_free(&ring);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(damage_is_reported_and_leaves_nothing_behind),
        cmocka_unit_test(a_clock_that_would_overflow_is_an_error),
        cmocka_unit_test(an_engine_takes_only_machines_that_fit_it),
        cmocka_unit_test(a_run_of_beats_is_contiguous_across_the_end_of_a_ring),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    rig_close();
    return failures;
}
