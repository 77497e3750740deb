#include "shared.h"

#include <algorithm>

static volatile int sink;

namespace shop {
struct Cart {
    APART Cart() { STOP(); }
    APART void add(int count) const {
        sink = count;
        STOP();
    }
    APART void add(const char *name) const {
        sink = static_cast<unsigned char>(*name);
        STOP();
    }
};

namespace {
struct Till {
    __attribute__((always_inline)) void ring(const Cart &cart, long *total) const {
        cart.add(static_cast<int>(*total));
        STAY();
    }
};
} // namespace

INLINED void pay(int amount) {
    sink = amount;
    STOP();
}

INLINED void pay(double amount) {
    sink = static_cast<int>(amount) + 1;
    STOP();
}

template <typename Item> APART void weigh(Item item) {
    sink = sizeof item;
    STOP();
}

volatile int stock_lock[4];
} // namespace shop

int main(int count, char **arguments) {
    long total = count;
    shop::Cart cart;
    shop::Till().ring(cart, &total);
    cart.add(arguments[0]);
    shop::pay(count);
    shop::pay(count * 0.5);
    shop::weigh(count);
    shop::weigh(total);
    std::for_each(arguments, arguments + count, [](const char *) { STOP(); });
    std::for_each(arguments, arguments + count, [](const char *) { STOP(); });
    return shop::stock_lock[0];
}
