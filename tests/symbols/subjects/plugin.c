#include "shared.h"

#ifndef NAME
#define NAME helper
#endif

static APART void NAME(void) { STOP(); }

EXPORTED void plugin_entry(void) {
    NAME();
    STAY();
}
