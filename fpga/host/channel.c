#include "fpga/host/channel.h"

#include "fpga/host/shape.h"

#include <string.h>

void channel_fail(struct channel *channel, const char *what) {
    if (!channel->failed) {
        channel->failed = true;
        error_set(&channel->error, STATUS_FAILED, "the RTL engine %s", what);
    }
}

static void fail_by_status(struct channel *channel) {
    static const char *const causes[WIRE_ERRORS] = {
        [WIRE_FINE] = "has stopped answering",
        [WIRE_BAD_HEADER] = "was sent a malformed packet header",
        [WIRE_TRUNCATED] = "was sent a truncated packet",
        [WIRE_BAD_POINTER] = "has missed a packet",
        [WIRE_OVERRUN] = "had an ingress queue overrun",
        [WIRE_BAD_ENTRY] = "was sent a malformed trace entry",
        [WIRE_UNTIMELY] = "was sent a command that it could not take then",
        [WIRE_CLOCK_OVER] = "cannot count beyond 2^47 cycles; use --timing c"};
    uint32_t status = 0;
    channel->transport->read(channel->transport, REGISTER_STATUS, &status);
    unsigned cause = status >> STATUS_ERROR_AT & 0xf;
    bool is_first = !channel->failed;
    channel_fail(channel, cause < WIRE_ERRORS ? causes[cause] : "has an unknown error");
    if (is_first) {
        error_prefix(&channel->error, "status %#x, core %u", status,
                     status >> STATUS_CORE_AT & 0xff);
    }
}

static void exchange(struct channel *channel, enum awaited awaited) {
    channel->warming = NULL;
    if (!channel->failed && !channel->transport->exchange(channel->transport, awaited)) {
        fail_by_status(channel);
    }
}

union beat *channel_send(struct channel *channel, struct packet packet) {
    struct ring *down = &channel->link.down;
    if (ring_room(down) <= packet.count) {
        exchange(channel, AWAIT_ROOM);
    }
    if (channel->failed) {
        return NULL;
    }
    union beat *beats = ring_at(down, down->written);
    packet.magic = WIRE_MAGIC;
    *beats = (union beat){{0}};
    beats->packet = packet;
    down->written += 1U + packet.count;
    channel->warming = NULL;
    return beats;
}

void channel_warm(struct channel *channel, struct trace_entry reference) {
    struct ring *down = &channel->link.down;
    if (channel->warming && ring_room(down)) {
        channel->warming->count++;
        down->written++;
    } else {
        channel->warming = (struct packet *)channel_send(
            channel, (struct packet){.kind = PACKET_WARM, .count = 1});
    }
    if (channel->warming) {
        ring_at(down, down->written - 1)->entry = reference;
    }
}

bool channel_receive(struct channel *channel, union beat *notice) {
    struct ring *up = &channel->link.up;
    if (up->read == up->written) {
        exchange(channel, AWAIT_NOTICE);
    }
    if (!channel->failed) {
        *notice = *ring_at(up, up->read++);
    }
    return !channel->failed;
}

static bool clear(struct transport *transport, const struct machine *machine, uint32_t control) {
    enum { MOST_POLLS = 1 << 26 };
    uint32_t status = STATUS_CLEARING;
    bool good = shape_configure(transport, machine) &&
                transport->write(transport, REGISTER_CONTROL, CONTROL_CLEAR | control);
    for (int left = MOST_POLLS; good && (status & STATUS_CLEARING); left--) {
        good = left && transport->read(transport, REGISTER_STATUS, &status);
    }
    return good;
}

void channel_open(struct channel *channel, struct transport *transport,
                  const struct machine *machine, const struct memory *memory, uint32_t control) {
    struct shape shape = {{0}};
    struct error *error = &channel->error;
    *channel = (struct channel){.transport = transport, .link.memory = memory};
    transport->attach(transport, &channel->link);
    channel->failed = !ring_init(&channel->link.down, error) ||
                      !ring_init(&channel->link.up, error) || !shape_check(machine, error) ||
                      !shape_read(transport, &shape, error);
    channel->queue_size = 1U << shape.values[SHAPE_QUEUE_BITS];
    if (!shape_fits(&shape, machine)) {
        channel_fail(channel, "was built for another machine");
    } else if (!channel->failed && !clear(transport, machine, control)) {
        fail_by_status(channel);
    }
}

struct totals channel_totals(struct channel *channel) {
    struct totals totals;
    uint32_t words[sizeof totals / sizeof(uint32_t)] = {0};
    for (unsigned word = 0; word < COUNT_OF(words) && !channel->failed; word++) {
        if (!channel->transport->read(channel->transport, REGISTER_TOTALS + 4 * word,
                                      &words[word])) {
            fail_by_status(channel);
        }
    }
    memcpy(&totals, words, sizeof totals);
    return totals;
}

bool channel_close(struct channel *channel, struct error *error) {
    channel->transport->attach(channel->transport, NULL);
    ring_free(&channel->link.down);
    ring_free(&channel->link.up);
    if (channel->failed) {
        *error = channel->error;
    }
    return !channel->failed;
}
