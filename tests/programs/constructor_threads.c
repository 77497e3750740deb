/* A library's constructor starts threads before the runtime's own constructor has run.
 *
 * hazard: start-up
 */
#include "tests/programs/util.h"

int finish_early_threads(void);

int main(void) { CHECK_EQ(finish_early_threads(), 60); }
