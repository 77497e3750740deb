/* A misspelt target is refused before the program starts, with the name that was meant.
 *
 * hazard: empty-answers
 * arguments: isnert fn:mian
 * matrix: small
 * warps: {}=2x
 * refused-warped: did you mean "(insert|(fn:)?main)"
 */
#include "tests/programs/util.h"

int main(void) {
    BURN_IN("insert", MS);
    puts("started");
}
