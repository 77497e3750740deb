/* The built engines, for tests. */
#ifndef TESTS_FPGA_RIG_H
#define TESTS_FPGA_RIG_H

#include "fpga/host/lockstep.h"
#include "tests/simulator/scenario.h"

/* With WARPSIGHT_TEST_MODEL set, always that library. */
struct transport *rig_engine(const struct machine *machine);
void rig_close(void);

/* A slow link and memory, and ports that stall. */
struct conditions rig_draw_conditions(uint64_t *dice);

/* Small caches of odd shapes, and other latencies. It needs the wide model. */
struct machine rig_draw_machine(unsigned cores, uint64_t *dice);

/* Lines around an address, and far enough from it to fill sets. The caller frees them. */
struct warmth rig_draw_warmth(uint64_t address, size_t count, uint64_t *dice);

#endif
