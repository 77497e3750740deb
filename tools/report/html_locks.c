/* The report's table of locks. */
#include "tools/analysis/usage.h"
#include "tools/report/document.h"
#include "tools/report/html_report.h"

#include <stdlib.h>

enum { MOST_LOCKS = 500 };

static int by_weight(const void *a, const void *b, void *context) {
    const struct lock_usage *left = (const struct lock_usage *)context + *(const uint32_t *)a;
    const struct lock_usage *right = (const struct lock_usage *)context + *(const uint32_t *)b;
    double difference = right->waited_ns != left->waited_ns ? right->waited_ns - left->waited_ns
                                                            : right->held_ns - left->held_ns;
    return (difference > 0) - (difference < 0);
}

json_t *html_locks(struct study *study, const struct trace *baseline) {
    const struct recording *recording = &study->recording;
    struct lock_usage *locks = usage_of_locks(&study->script, baseline);
    uint32_t *order = must_allocate(recording->lock_name_count, sizeof *order);
    size_t count = 0;
    for (uint32_t name = 0; name < recording->lock_name_count; name++) {
        order[count] = name;
        count += locks[name].holds > 0;
    }
    qsort_r(order, count, sizeof *order, by_weight, locks);
    json_t *list = json_array();
    for (size_t index = 0; index < count && index < MOST_LOCKS; index++) {
        const struct lock_name *name = &recording->lock_names[order[index]];
        const struct lock_usage *lock = &locks[order[index]];
        json_array_append_new(
            list, json_pack("{so so si sI si sf sf}", "name",
                            document_string(order[index] ? name->name : "(unnamed)"), "file",
                            document_string(name->file), "line", (int)name->line, "holds",
                            (json_int_t)(lock->holds & INT64_MAX), "threads", (int)lock->threads,
                            "held_seconds", lock->held_ns / 1e9, "waiting_seconds",
                            lock->waited_ns / 1e9));
    }
    if (count > MOST_LOCKS) {
        study_note(study, "only the busiest %d of %zu locks are listed", MOST_LOCKS, count);
    }
    free(order);
    free(locks);
    return list;
}
