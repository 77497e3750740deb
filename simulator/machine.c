#include "simulator/machine.h"

enum { KIB = 1 << 10, MIB = 1 << 20 };

struct machine machine_atom(unsigned cores) {
    enum { LINE = 64 };
    return (struct machine){
        .cores = cores,
        .megahertz = 1600,
        .line_size = LINE,
        .l1i = {256 * LINE, 4, 0},
        .l1d = {256 * LINE, 4, 2},
        .l2 = {0, 8, 10},
        .llc = {65536 * LINE, 8, 20},
        .banks = 16,
        .bank_interval = 2,
        .remote_latency = 40,
        .dram_latency = 150,
        .dram_interval = 8,
        .dram_controllers = 1,
        .link_bytes = 16,
        .cores_per_tile = 1,
        .predictor_entries = 4096,
        .latencies = {[OP_MULTIPLY] = 4,
                      [OP_DIVIDE] = 40,
                      [OP_FLOAT] = 4,
                      [OP_PAUSE] = 32,
                      [OP_CLOCK] = 30,
                      [OP_SYSTEM] = 300},
        .width = 4,
        .load_queue = 48,
        .store_queue = 32,
        .misses = 10,
        .misprediction = 14,
        .atomic = 20,
        .forwarding = 4,
    };
}

/* Its 16 MiB in 24 ways make no whole number of sets. */
struct machine machine_nehalem(unsigned cores) {
    struct machine machine = machine_atom(cores);
    machine.megahertz = 2200;
    machine.rob = 128;
    machine.predictor_entries = 16384;
    machine.latencies[OP_MULTIPLY] = 3;
    machine.latencies[OP_DIVIDE] = 24;
    machine.latencies[OP_PAUSE] = 10;
    machine.l1i = (struct geometry){32 * KIB, 4, 0};
    machine.l1d = (struct geometry){32 * KIB, 8, 3};
    machine.l2 = (struct geometry){256 * KIB, 8, 7};
    machine.llc = (struct geometry){16 * MIB, 32, 35};
    machine.prefetch = 16;
    machine.dram_interval = 16;
    machine.dram_controllers = 4;
    return machine;
}

/* Its shared L2 is our last level: a bank of 2 MiB on each of 16 tiles. */
struct machine machine_partejas(unsigned cores) {
    struct machine machine = machine_atom(cores);
    machine.megahertz = 3600;
    machine.rob = 128;
    machine.l1i = (struct geometry){16 * KIB, 8, 0};
    machine.l1d = (struct geometry){16 * KIB, 8, 1};
    machine.llc = (struct geometry){32 * MIB, 8, 22};
    machine.protocol = PROTOCOL_MOESI;
    machine.remote_latency = 10;
    machine.dram_latency = 200;
    machine.dram_interval = 16;
    machine.dram_controllers = 16;
    machine.hop_latency = 2;
    machine.cores_per_tile = 4;
    return machine;
}

/* Its first levels' 64 sets of 8 ways make 32 KiB. A line in 12 cycles is its 5.3 GB/s. */
struct machine machine_graphite(unsigned cores) {
    struct machine machine = machine_atom(cores);
    machine.megahertz = 1000;
    machine.l1i = (struct geometry){32 * KIB, 8, 0};
    machine.l1d = (struct geometry){32 * KIB, 8, 1};
    machine.l2 = (struct geometry){3 * MIB, 24, 8};
    machine.llc = (struct geometry){256 * MIB, 16, 12};
    machine.directory_only = true;
    machine.protocol = PROTOCOL_MSI;
    machine.banks = 1024;
    machine.remote_latency = 8;
    machine.dram_latency = 100;
    machine.dram_interval = 12;
    machine.hop_latency = 2;
    machine.link_bytes = 8;
    return machine;
}
