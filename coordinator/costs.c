#include "coordinator/costs.h"

struct wake_cost costs_wake(const struct costs *costs, vtime_t waited_ns) {
    const struct wake_cost *low = &costs->wake[0];
    const struct wake_cost *last = &costs->wake[COSTS_WAKE_POINTS - 1];
    while (low < last && low[1].waited_ns <= waited_ns) {
        low++;
    }
    if (low == last || waited_ns <= low->waited_ns) {
        return (struct wake_cost){waited_ns, low->latency_ns, low->waker_ns};
    }
    const struct wake_cost *high = low + 1;
    vtime_t part = waited_ns - low->waited_ns;
    vtime_t whole = high->waited_ns - low->waited_ns;
    return (struct wake_cost){waited_ns,
                              low->latency_ns + (high->latency_ns - low->latency_ns) * part / whole,
                              low->waker_ns + (high->waker_ns - low->waker_ns) * part / whole};
}
