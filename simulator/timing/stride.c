#include "simulator/timing/stride.h"

#include "common/error.h"

static uint32_t later(uint32_t a, uint32_t b) { return a > b ? a : b; }

static void schedule(struct stride *stride, const struct block *block,
                     const struct machine *machine) {
    uint32_t ready[OP_REGISTERS] = {0};
    for (uint32_t index = 0; index < block->count; index++) {
        const struct op *op = &block->ops[index];
        uint32_t issue = stride->cycles;
        for (size_t source = 0; source < OP_MOST_SOURCES; source++) {
            issue = later(issue, ready[op->sources[source]]);
            stride->registers |= UINT64_C(1) << op->sources[source];
        }
        stride->issues[index] = issue;
        stride->readies[index] =
            issue + machine->latencies[op->kind] + (op->accesses.loads ? machine->l1d.latency : 0);
        for (size_t result = 0; result < OP_MOST_RESULTS; result++) {
            ready[op->results[result]] = stride->readies[index];
            stride->registers |= UINT64_C(1) << op->results[result];
        }
        stride->latest = later(stride->latest, stride->readies[index]);
        stride->cycles = issue + 1;
    }
    for (size_t index = 1; index < OP_NO_RESULT; index++) {
        stride->pending |= (uint64_t)(ready[index] > stride->cycles) << index;
    }
    while (stride->first_pending < block->count &&
           stride->readies[stride->first_pending] <= stride->cycles) {
        stride->first_pending++;
    }
}

struct stride *stride_new(const struct block *block, const struct machine *machine) {
    struct stride *stride = must_allocate(1, sizeof *stride);
    uint64_t end = block->pc;
    for (uint32_t index = 0; index < block->count; index++) {
        const struct op *op = &block->ops[index];
        if (!stride_takes(op)) {
            return stride;
        }
        stride->accessors[stride->access_count] = (uint8_t)index;
        stride->access_count += (op->flags & OP_ACCESSES) != 0;
        stride->last_pc = end;
        end += op->length;
    }
    stride->first_line = block->pc / machine->line_size;
    stride->last_line = (end - 1) / machine->line_size;
    /* A first op that ends in the line held does not look up the one that it starts in. */
    if ((block->pc + block->ops->length - 1) / machine->line_size == stride->first_line) {
        stride->count = (uint8_t)block->count;
        schedule(stride, block, machine);
    }
    return stride;
}
