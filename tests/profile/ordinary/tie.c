/* Two branches of 200 ms: neither is worth optimising without the other. */
#include "tests/profile/spin.h"

DISTINCT static void left_branch(UNUSED int id) { SPIN(200 * MS); }
DISTINCT static void right_branch(UNUSED int id) { SPIN(200 * MS); }

static void body(int id) { (id == 0 ? left_branch : right_branch)(id); }

int main(void) { run_workers(2, body); }
