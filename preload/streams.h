/* stdio reaches the kernel through tables of functions inside libc, and not through its symbols. */
#ifndef PRELOAD_STREAMS_H
#define PRELOAD_STREAMS_H

/* At start-up: puts wrappers in those tables. If they are not as expected, stdio's waits go unseen.
 */
void streams_interpose(void);

#endif
