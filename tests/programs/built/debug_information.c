/* A function is found, sampled and placed in its file, however the debug information is kept.
 * clang gives line 0 to code that it has merged.
 *
 * hazard: debug-information
 * build: dwarf4 => gcc -gdwarf-4 $INPUT
 * build: dwarf5 => clang -gdwarf-5 $INPUT
 * build: compressed => gcc -g -gz $INPUT
 * build: split => gcc -g -gsplit-dwarf $INPUT
 * build: separate => gcc -g -Wl,--build-id $INPUT; objcopy --only-keep-debug program program.debug;
 *     objcopy --strip-all --add-gnu-debuglink=program.debug program
 * build: absent => gcc $INPUT
 * matrix: small
 * warps: fn:crunch=2x
 * expect-warped: regions["fn:crunch"].samples > 0
 * expect-profile: "crunch" in listed and not any(name.endswith(":0") for name in listed)
 * expect-profile: says("debug information") if "{}" == "absent" else
 *     listed["crunch"]["file"].endswith("debug_information.c")
 */
#include "tests/profile/spin.h"

DISTINCT static void crunch(void) { SPIN(40 * MS); }

int main(void) {
    crunch();
    CHECK(now_ns(CLOCK_THREAD_CPUTIME_ID) >= 40 * MS);
}
