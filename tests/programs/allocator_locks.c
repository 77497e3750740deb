/* Threads contend for the lock of glibc's one arena, which no wrapper sees, and may be held back
 * while they have it.
 *
 * hazard: unseen-calls waiting-unseen
 * environment: MALLOC_ARENA_MAX=1
 */
#include "tests/programs/allocations.h"

int main(void) { run_workers(6, trade_allocations); }
