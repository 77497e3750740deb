#include "coordinator/heap.h"
#include "tests/coordinator/unit.h"

enum { NODES = 50 };

TEST(the_top_is_the_least_and_among_equals_the_first_set) {
    struct heap_node nodes[NODES] = {0};
    struct heap_node *storage[NODES];
    struct heap heap = {.nodes = storage};
    int set_at[NODES] = {0};
    uint64_t dice = 1;
    for (int step = 1; step < 20000; step++) {
        int64_t chosen = roll(&dice, NODES);
        set_at[chosen] = roll(&dice, 3) ? step : 0;
        if (set_at[chosen]) {
            heap_set(&heap, &nodes[chosen], roll(&dice, 10));
        } else {
            heap_remove(&heap, &nodes[chosen]);
        }
        struct heap_node *least = NULL;
        for (int i = 0; i < NODES; i++) {
            if (set_at[i] && (!least || nodes[i].key < least->key ||
                              (nodes[i].key == least->key && set_at[i] < set_at[least - nodes]))) {
                least = &nodes[i];
            }
        }
        assert_ptr_equal(heap_top(&heap), least);
        assert_int_equal(heap_least(&heap), least ? least->key : VTIME_NEVER);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_top_is_the_least_and_among_equals_the_first_set)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
