/* Results on disk: the directory of -o. A path is
 * checked before the program runs, so that no experiment is lost to a slip in typing it. What
 * is made here is private to the user. */
#ifndef TOOLS_CLI_STORE_H
#define TOOLS_CLI_STORE_H

#include "common/error.h"

#include <jansson.h>
#include <time.h>

/* Makes the directory, or checks that it is writable and either empty or a result of ours. */
bool store_claim(const char *directory, bool *created, struct error *error);

/* Puts `unfinished` in place of the result in a claimed directory, to stand if we are killed. A
 * valid result and its recording are set aside until another valid one is saved. */
void store_begin(const char *directory, const json_t *unfinished);

/* Undoes that, for a command that has no result. */
void store_abandon(const char *directory);

/* Replaces the result in a claimed directory in one step. */
bool store_save(const char *directory, const json_t *result, struct error *error);

/* The result that is set aside, which the caller frees; or NULL. */
char *store_earlier_path(const char *directory);

/* After store_begin: opens the directory's recording, or returns -1. */
int store_begin_recording(const char *directory, struct error *error);
void store_drop_recording(const char *directory);

/* Whether a directory holds a recording and no result, or is itself a recording. */
bool store_has_only_recording(const char *directory);

/* The recording in a directory, or the file itself. The caller frees the path. */
char *store_recording_path(const char *directory);

/* The recording that goes with what store_load reads, which the caller frees; or NULL. */
char *store_recording_of(const char *directory);

/* When that result was written. */
struct timespec store_time(const char *directory);

/* Returns a document in a format that we can read, or NULL. */
json_t *store_load(const char *directory, struct error *error);

#endif
