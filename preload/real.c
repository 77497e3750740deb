#include "preload/real.h"

#include "preload/layout.h"
#include "preload/streams.h"
#include "runtime/start.h"

#include <dlfcn.h>

struct real_functions real_functions;

/* All at once: later, dlsym could meet a signal handler, or a loader lock held by a waiting thread.
 */
void real_resolve(void) {
#define RESOLVE(name) real_functions.name = dlsym(RTLD_NEXT, #name);
#define RESOLVE_VERSIONED(name, version) real_functions.name = dlvsym(RTLD_NEXT, #name, version);
    REAL_FUNCTIONS(RESOLVE, RESOLVE_VERSIONED)
}

static void cycle_lock(bool wrapped) {
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    (wrapped ? pthread_mutex_lock : real_functions.pthread_mutex_lock)(&mutex);
    (wrapped ? pthread_mutex_unlock : real_functions.pthread_mutex_unlock)(&mutex);
}

struct start_hooks start_hooks(void) {
    layout_probe();
    return (struct start_hooks){.sigaction = REAL(sigaction),
                                .cycle_lock = cycle_lock,
                                .interpose_stdio = streams_interpose};
}
