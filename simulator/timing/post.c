#include "simulator/timing/post.h"

#include "common/error.h"

void post_send(struct post *post, struct letter letter) {
    struct mailbox *box = &post->boxes[post->lanes[letter.core]];
    latch_close(&box->latch);
    *APPEND(box->letters, box->count) = letter;
    atomic_store_explicit(&box->has_mail, true, memory_order_relaxed);
    latch_open(&box->latch);
}

struct letter *post_collect(struct post *post, unsigned lane, size_t *count) {
    struct mailbox *box = &post->boxes[lane];
    latch_close(&box->latch);
    struct letter *letters = box->letters;
    *count = box->count;
    box->letters = NULL;
    box->count = 0;
    atomic_store_explicit(&box->has_mail, false, memory_order_relaxed);
    latch_open(&box->latch);
    return letters;
}
