#include "fpga/host/shape.h"

/* A result may be 63 cycles ahead of its core, and other latencies have 14 bits. */
enum { MOST_OVERLAPPED = 32, MOST_LATENCY = 10000, MOST_SET_BITS = 24, MOST_CORES = 256 };
enum { CACHES = 3, LATENCIES = 12 };

const char *const shape_names[SHAPE_PARAMETERS] = {
    "CORES",    "LINE_BITS",    "QUEUE_BITS", "PREDICTOR_BITS", "BANK_BITS", "L1I_SET_BITS",
    "L1I_WAYS", "L1D_SET_BITS", "L1D_WAYS",   "LLC_SET_BITS",   "LLC_WAYS",  "FLEXIBLE"};

/* The latencies come first, in the order of their registers. */
static const struct limit {
    const char *key;
    size_t offset;
    unsigned least;
    unsigned most;
} limits[] = {
    {"[core] multiply", MACHINE_AT(latencies[OP_MULTIPLY]), 1, MOST_OVERLAPPED},
    {"[core] float", MACHINE_AT(latencies[OP_FLOAT]), 1, MOST_OVERLAPPED},
    {"[core] divide", MACHINE_AT(latencies[OP_DIVIDE]), 1, MOST_LATENCY},
    {"[core] pause", MACHINE_AT(latencies[OP_PAUSE]), 1, MOST_LATENCY},
    {"[core] clock", MACHINE_AT(latencies[OP_CLOCK]), 1, MOST_LATENCY},
    {"[core] system", MACHINE_AT(latencies[OP_SYSTEM]), 1, MOST_LATENCY},
    {"[l1d] latency", MACHINE_AT(l1d.latency), 0, MOST_OVERLAPPED},
    {"[llc] latency", MACHINE_AT(llc.latency), 1, MOST_LATENCY},
    {"[llc] bank_interval", MACHINE_AT(bank_interval), 0, MOST_LATENCY},
    {"[llc] remote_latency", MACHINE_AT(remote_latency), 0, MOST_LATENCY},
    {"[dram] latency", MACHINE_AT(dram_latency), 0, MOST_LATENCY},
    {"[dram] interval", MACHINE_AT(dram_interval), 0, MOST_LATENCY},
    {"[machine] cores", MACHINE_AT(cores), 1, MOST_CORES},
    {"[core] predictor_entries", MACHINE_AT(predictor_entries), 16, 1 << 16},
    {"[core] rob", MACHINE_AT(rob), 0, 0},
    {"[l2] size", MACHINE_AT(l2.size), 0, 0},
    {"[llc] directory_only", MACHINE_AT(directory_only), 0, 0},
    {"[dram] controllers", MACHINE_AT(dram_controllers), 1, 1},
    {"[mesh] hop_latency", MACHINE_AT(hop_latency), 0, 0},
};

static unsigned bits_of(unsigned power) { return (unsigned)__builtin_ctz(power); }

static struct geometry cache_of(const struct machine *machine, unsigned cache) {
    return (struct geometry[CACHES]){machine->l1i, machine->l1d, machine->llc}[cache];
}

static unsigned set_bits(const struct machine *machine, unsigned cache) {
    struct geometry geometry = cache_of(machine, cache);
    return bits_of(geometry.size / geometry.ways / machine->line_size);
}

bool shape_check(const struct machine *machine, struct error *error) {
    if (machine->protocol != PROTOCOL_MESI) {
        return FAIL(error, STATUS_USAGE, "the RTL supports only [llc] protocol = mesi");
    }
    for (const struct limit *limit = limits; limit < limits + COUNT_OF(limits); limit++) {
        unsigned value = machine_figure(machine, limit->offset);
        if (value < limit->least || value > limit->most) {
            return FAIL(error, STATUS_USAGE, "%s is %u, and the RTL supports %u to %u", limit->key,
                        value, limit->least, limit->most);
        }
    }
    return set_bits(machine, CACHES - 1) <= MOST_SET_BITS ||
           FAIL(error, STATUS_USAGE, "[llc] size makes %u sets, and the RTL supports 1 to %u",
                1U << set_bits(machine, CACHES - 1), 1U << MOST_SET_BITS);
}

/* It serves other core counts too, and the smaller last level that a small program is given. */
struct shape shape_for(const struct machine *machine) {
    enum { FEW_CORES = 64, QUEUE_BITS = 6 };
    struct shape shape = {{
        [SHAPE_CORES] = machine->cores <= FEW_CORES ? FEW_CORES : MOST_CORES,
        [SHAPE_LINE_BITS] = bits_of(machine->line_size),
        [SHAPE_QUEUE_BITS] = QUEUE_BITS,
        [SHAPE_PREDICTOR_BITS] = bits_of(machine->predictor_entries),
        [SHAPE_BANK_BITS] = bits_of(machine->banks),
        [SHAPE_FLEXIBLE] = 1,
    }};
    for (unsigned cache = 0; cache < CACHES; cache++) {
        unsigned bits = set_bits(machine, cache);
        shape.values[SHAPE_L1I_SET_BITS + 2 * cache] = bits ? bits : 1;
        shape.values[SHAPE_L1I_WAYS + 2 * cache] = cache_of(machine, cache).ways;
    }
    return shape;
}

bool shape_fits(const struct shape *shape, const struct machine *machine) {
    const uint32_t *values = shape->values;
    bool fits = machine->cores <= values[SHAPE_CORES] &&
                bits_of(machine->line_size) == values[SHAPE_LINE_BITS] &&
                bits_of(machine->predictor_entries) == values[SHAPE_PREDICTOR_BITS] &&
                bits_of(machine->banks) == values[SHAPE_BANK_BITS];
    for (unsigned cache = 0; cache < CACHES; cache++) {
        unsigned bits = set_bits(machine, cache);
        unsigned most = values[SHAPE_L1I_SET_BITS + 2 * cache];
        fits &= (bits == most || (bits < most && values[SHAPE_FLEXIBLE])) &&
                cache_of(machine, cache).ways <= values[SHAPE_L1I_WAYS + 2 * cache];
    }
    return fits;
}

bool shape_read(struct transport *transport, struct shape *shape, struct error *error) {
    uint32_t identity = 0;
    bool read =
        transport->read(transport, REGISTER_IDENTITY, &identity) && identity == WIRE_IDENTITY;
    for (unsigned index = 0; read && index < SHAPE_PARAMETERS; index++) {
        read = transport->read(transport, REGISTER_SHAPE + 4 * index, &shape->values[index]);
    }
    return read || FAIL(error, STATUS_FAILED,
                        "the RTL engine calls itself %#x, and this version drives %#x", identity,
                        WIRE_IDENTITY);
}

bool shape_configure(struct transport *transport, const struct machine *machine) {
    unsigned offset = REGISTER_MACHINE;
    bool written = transport->write(transport, offset, machine->cores);
    for (unsigned cache = 0; cache < CACHES; cache++) {
        uint32_t mask = (UINT32_C(1) << set_bits(machine, cache)) - 1;
        written &=
            transport->write(transport, offset += 4, mask << 8 | cache_of(machine, cache).ways);
    }
    for (const struct limit *limit = limits; limit < limits + LATENCIES; limit++) {
        written &= transport->write(transport, offset += 4, machine_figure(machine, limit->offset));
    }
    return written;
}
