#include "simulator/machine.h"

struct machine machine_atom(unsigned cores) {
    enum { LINE = 64 };
    return (struct machine){
        .cores = cores,
        .megahertz = 1600,
        .line_size = LINE,
        .l1i = {256 * LINE, 4, 0},
        .l1d = {256 * LINE, 4, 2},
        .llc = {65536 * LINE, 8, 20},
        .banks = 16,
        .bank_interval = 2,
        .remote_latency = 40,
        .dram_latency = 150,
        .dram_interval = 8,
        .predictor_entries = 4096,
        .latencies = {[OP_MULTIPLY] = 4,
                      [OP_DIVIDE] = 40,
                      [OP_FLOAT] = 4,
                      [OP_PAUSE] = 32,
                      [OP_CLOCK] = 30,
                      [OP_SYSTEM] = 300},
    };
}
