#include "tools/cli/openmp.h"

#include "common/error.h"
#include "common/text.h"
#include "tools/cli/number.h"

#include <stdlib.h>

/* How long libgomp and libomp spin. Either overrides OMP_WAIT_POLICY. */
static const char *const spin_lengths[] = {"GOMP_SPINCOUNT", "KMP_BLOCKTIME"};

bool openmp_sleeps(void) {
    const char *policy = getenv("OMP_WAIT_POLICY");
    bool passive = policy && text_take(&policy, "passive");
    for (size_t i = 0; i < COUNT_OF(spin_lengths); i++) {
        const char *text = getenv(spin_lengths[i]);
        double length;
        if (!text || !*text) {
            continue;
        }
        if (number_take(&text, &length) && length == 0) {
            return true;
        }
        passive = false;
    }
    return passive;
}

void openmp_forbid_spinning(void) {
    for (size_t i = 0; i < COUNT_OF(spin_lengths); i++) {
        setenv(spin_lengths[i], "0", 1);
    }
    setenv("KMP_LOCK_KIND", "futex", 0);
}
