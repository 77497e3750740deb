// As escapes.c, for what unwinds C++ frames: an exception, one thrown again, and pthread_exit.
#include "tests/profile/spin.h"

namespace {

enum { TIMES = 10 };

bool exits, rethrows;
int destroyed;

struct Witness {
    ~Witness() { destroyed++; }
};

} // namespace

DISTINCT void inner() {
    const Witness witness;
    SPIN(3 * MS);
    if (exits) {
        pthread_exit(nullptr);
    }
    throw 42;
}

DISTINCT void outer() {
    const Witness witness;
    if (!rethrows) {
        inner();
        return;
    }
    try {
        inner();
    } catch (...) {
        throw;
    }
}

static void *attempt(void *unused) {
    const Witness witness;
    int caught = 0;
    try {
        outer();
    } catch (int value) {
        caught = value;
    }
    CHECK_EQ(caught, 42);
    return unused;
}

int main(int, char **argv) {
    exits = chosen(argv, "pthread_exit");
    rethrows = chosen(argv, "rethrow");
    for (int i = 0; i < TIMES; i++) {
        if (exits) {
            join(spawn(attempt, nullptr));
        } else {
            attempt(nullptr);
        }
    }
    SPIN(20 * MS);
    CHECK_EQ(destroyed, 3 * TIMES);
}
