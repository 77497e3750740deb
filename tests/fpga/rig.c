#include "tests/fpga/rig.h"

#include "fpga/host/models.h"

#include <stdlib.h>

static struct models models = {.prefix = PREFIX};
static struct transport *named;

struct transport *rig_engine(const struct machine *machine) {
    const char *library = getenv("WARPSIGHT_TEST_MODEL");
    struct error error;
    named = library && !named ? verilator_open(library, &error) : named;
    struct transport *transport = library ? named : models_find(&models, machine, &error);
    if (!transport) {
        fail_msg("%s", error.text);
    }
    return must_have(transport);
}

void rig_close(void) {
    if (named) {
        named->close(named);
    }
    models_free(&models);
}

struct conditions rig_draw_conditions(uint64_t *dice) {
    struct conditions conditions = {.link_delay = (unsigned)draw(dice, 100)};
    conditions.memory_delay = (unsigned)draw(dice, 12);
    conditions.stalls = (unsigned)draw(dice, 200);
    conditions.seed = draw(dice, 1000);
    return conditions;
}

static void draw_cache(struct geometry *cache, size_t most_ways, size_t set_bits, uint64_t *dice) {
    cache->ways = 1 + (unsigned)draw(dice, most_ways);
    cache->size = cache->ways * 64 << draw(dice, set_bits + 1);
    cache->latency = 1 + (unsigned)draw(dice, 32);
}

struct machine rig_draw_machine(unsigned cores, uint64_t *dice) {
    struct machine machine = machine_atom(cores);
    draw_cache(&machine.l1i, 5, 4, dice);
    draw_cache(&machine.l1d, 16, 3, dice);
    draw_cache(&machine.llc, 32, 5, dice);
    unsigned *latencies[] = {&machine.bank_interval, &machine.remote_latency, &machine.dram_latency,
                             &machine.dram_interval};
    for (size_t index = 0; index < COUNT_OF(latencies); index++) {
        *latencies[index] = (unsigned)draw(dice, draw(dice, 4) ? 60 : 1);
    }
    for (enum op_kind kind = OP_MULTIPLY; kind <= OP_SYSTEM; kind++) {
        machine.latencies[kind] = 1 + (unsigned)draw(dice, kind < OP_DIVIDE ? 32 : 100);
    }
    return machine;
}

struct warmth rig_draw_warmth(uint64_t address, size_t count, uint64_t *dice) {
    struct warmth warmth = {must_allocate(count, sizeof *warmth.lines), count, 0};
    for (struct warm_line *line = warmth.lines; line < warmth.lines + count; line++) {
        line->address = (address & -(uint64_t)WARM_LINE_SIZE) + WARM_LINE_SIZE * draw(dice, 64);
        /* These have the same bits twice over, which the last level's folding cancels. */
        line->address += draw(dice, 2) ? (draw(dice, 12) * (1 + (1 << 7))) << 27 : 0;
        line->thread = (uint32_t)draw(dice, MACHINE_MOST_CORES);
        line->use = (uint32_t)draw(dice, LINE_USES);
    }
    return warmth;
}
