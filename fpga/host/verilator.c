#include "fpga/host/verilator.h"

#include "fpga/host/model.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

/* The engine's longest silence is a phase in which each core commits a few entries. */
enum { PATIENCE = 1 << 20, REGISTER_PATIENCE = 16, ANSWERS = 64 };

struct answer {
    uint64_t due;
    uint64_t data;
    uint8_t rights;
};

struct verilator {
    struct transport transport;
    struct model *model;
    struct conditions conditions;
    struct link *link;
    uint64_t dice;
    uint64_t batched;  /* in `down` */
    uint64_t received; /* in `up`, with those that are still on their way */
    uint64_t answers_made;
    uint64_t answers_given;
    struct answer answers[ANSWERS];
    /* By place in the rings. */
    uint64_t down_due[RING_BEATS];
    uint64_t up_due[RING_BEATS];
    bool ends_batch[RING_BEATS];
};

static bool is_held(struct verilator *own) {
    if (!own->conditions.stalls) {
        return false;
    }
    own->dice = own->dice * UINT64_C(6364136223846793005) + 1;
    return own->dice >> 56 < own->conditions.stalls;
}

static void offer_beat(struct verilator *own) {
    struct model *model = own->model;
    uint64_t at = own->link->down.read;
    if (!*model->s_axis_tvalid && at < own->batched &&
        own->down_due[at % RING_BEATS] <= own->transport.clocks && !is_held(own)) {
        memcpy(model->s_axis_tdata, ring_at(&own->link->down, at), sizeof(union beat));
        *model->s_axis_tlast = own->ends_batch[at % RING_BEATS];
        *model->s_axis_tvalid = true;
    }
}

static void take_notice(struct verilator *own) {
    struct model *model = own->model;
    struct ring *up = &own->link->up;
    uint64_t now = own->transport.clocks;
    *model->m_axis_tready =
        *model->m_axis_tvalid && own->received - up->read < RING_BEATS && !is_held(own);
    if (*model->m_axis_tready) {
        memcpy(ring_at(up, own->received), model->m_axis_tdata, sizeof(union beat));
        own->up_due[own->received++ % RING_BEATS] = now + own->conditions.link_delay;
    }
    if (up->written < own->received && own->up_due[up->written % RING_BEATS] <= now) {
        up->written++;
    }
}

static void serve_memory(struct verilator *own) {
    struct model *model = own->model;
    const struct memory *memory = own->link->memory;
    const struct answer *oldest = &own->answers[own->answers_given % ANSWERS];
    *model->answer_valid = own->answers_given < own->answers_made &&
                           oldest->due <= own->transport.clocks && !is_held(own);
    if (*model->answer_valid) {
        *model->answer_data = oldest->data;
        *model->answer_rights = oldest->rights;
        own->answers_given++;
    }
    *model->read_ready =
        *model->read_valid && own->answers_made - own->answers_given < ANSWERS && !is_held(own);
    if (*model->read_ready) {
        struct answer *answer = &own->answers[own->answers_made++ % ANSWERS];
        answer->due = own->transport.clocks + own->conditions.memory_delay;
        answer->rights = memory_rights(memory, *model->read_address) & (RIGHT_READ | RIGHT_WRITE);
        memcpy(&answer->data, memory->truth + memory_offset(memory, *model->read_address),
               WIRE_WORD);
    }
    *model->write_ready = *model->write_valid && !is_held(own);
    if (*model->write_ready) {
        memcpy(memory->truth + memory_offset(memory, *model->write_address), model->write_data,
               *model->write_size + 1U);
    }
}

/* No output of the engine depends on an input in the same clock, so what the coming edge will
 * transfer is known before it. */
static void tick(struct verilator *own) {
    struct model *model = own->model;
    const struct conditions *conditions = &own->conditions;
    uint64_t now = own->transport.clocks;
    if (conditions->waveform && (now == conditions->from_clock || now == conditions->to_clock)) {
        model->record(model, now == conditions->to_clock ? NULL : conditions->waveform, now);
    }
    if (own->link) {
        offer_beat(own);
        take_notice(own);
        serve_memory(own);
    }
    bool sends = *model->s_axis_tvalid && *model->s_axis_tready;
    model->tick(model);
    if (sends && own->link) {
        own->link->down.read++;
        *model->s_axis_tvalid = false;
    }
    own->transport.clocks++;
}

/* One handshake: holds our pin high through the clock in which the engine's is. */
static bool await(struct verilator *own, const uint8_t *pin, uint8_t *held) {
    *held = true;
    for (int left = REGISTER_PATIENCE; left && !*pin; left--) {
        tick(own);
    }
    bool seen = *pin;
    tick(own);
    *held = false;
    return seen;
}

static bool read_register(struct transport *transport, unsigned offset, uint32_t *value) {
    struct verilator *own = (struct verilator *)transport;
    struct model *model = own->model;
    *model->s_axil_araddr = (uint16_t)offset;
    bool done = await(own, model->s_axil_arready, model->s_axil_arvalid) &&
                await(own, model->s_axil_rvalid, model->s_axil_rready);
    *value = *model->s_axil_rdata;
    return done && !*model->s_axil_rresp;
}

static bool write_register(struct transport *transport, unsigned offset, uint32_t value) {
    struct verilator *own = (struct verilator *)transport;
    struct model *model = own->model;
    *model->s_axil_awaddr = (uint16_t)offset;
    *model->s_axil_wdata = value;
    *model->s_axil_wstrb = 0xf;
    *model->s_axil_wvalid = true;
    bool taken = await(own, model->s_axil_awready, model->s_axil_awvalid);
    *model->s_axil_wvalid = false;
    return taken && await(own, model->s_axil_bvalid, model->s_axil_bready) && !*model->s_axil_bresp;
}

static bool exchange(struct transport *transport, enum awaited awaited) {
    struct verilator *own = (struct verilator *)transport;
    const struct link *link = own->link;
    for (; own->batched < link->down.written; own->batched++) {
        own->down_due[own->batched % RING_BEATS] = transport->clocks + own->conditions.link_delay;
        own->ends_batch[own->batched % RING_BEATS] = own->batched + 1 == link->down.written;
    }
    for (uint64_t left = PATIENCE + 2 * (uint64_t)own->conditions.link_delay;
         left && !*own->model->irq; left--) {
        if (awaited == AWAIT_NOTICE ? link->up.read < link->up.written
                                    : ring_room(&link->down) >= RING_BEATS / 2) {
            return true;
        }
        tick(own);
    }
    return false;
}

static void attach(struct transport *transport, struct link *link) {
    struct verilator *own = (struct verilator *)transport;
    struct model *model = own->model;
    model->record(model, NULL, 0);
    *model->s_axis_tvalid = *model->answer_valid = *model->aresetn = false;
    *model->m_axis_tready = *model->read_ready = *model->write_ready = false;
    model->tick(model);
    model->tick(model);
    *model->aresetn = true;
    own->link = link;
    own->dice = own->conditions.seed;
    transport->clocks = own->batched = own->received = own->answers_made = own->answers_given = 0;
}

static void close_model(struct transport *transport) {
    struct verilator *own = (struct verilator *)transport;
    own->model->close(own->model);
    free(own); /* The library stays, as it has destructors for its thread's storage. */
}

struct transport *verilator_open(const char *library, struct error *error) {
    void *handle = dlopen(library, RTLD_NOW | RTLD_LOCAL);
    struct model *(*open_model)(void) = handle ? dlsym(handle, MODEL_OPEN) : NULL;
    if (!open_model) {
        error_set(error, STATUS_FAILED, "cannot load an RTL model: %s", dlerror());
        return NULL;
    }
    struct verilator *own = must_allocate(1, sizeof *own);
    own->transport =
        (struct transport){attach, read_register, write_register, exchange, close_model, 0};
    own->model = open_model();
    attach(&own->transport, NULL);
    return &own->transport;
}

void verilator_set(struct transport *transport, struct conditions conditions) {
    ((struct verilator *)transport)->conditions = conditions;
}
