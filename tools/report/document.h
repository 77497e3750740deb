/* Reading and writing JSON documents. What is missing reads as zero or as empty. */
#ifndef TOOLS_REPORT_DOCUMENT_H
#define TOOLS_REPORT_DOCUMENT_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

/* A JSON string from any bytes, as text_valid or text_printable spells them. Null for null. */
json_t *document_string(const char *text);
json_t *document_printable(const char *text);

/* The first object in `array` that has `text` under `key`, or null. */
const json_t *document_find(const json_t *array, const char *key, const char *text);

/* The object under `key`, which is made if it is not there. */
json_t *document_member(json_t *object, const char *key);

/* Takes over `value`. The key may be any bytes. */
void document_put(json_t *object, const char *key, json_t *value);

void document_write(FILE *stream, const json_t *document);

static inline double real_at(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

static inline long long count_at(const json_t *object, const char *key) {
    return json_integer_value(json_object_get(object, key));
}

static inline const char *text_of(const json_t *string) {
    return json_is_string(string) ? json_string_value(string) : "";
}

static inline const char *text_at(const json_t *object, const char *key) {
    return text_of(json_object_get(object, key));
}

static inline bool has_key(const json_t *object, const char *key) {
    return json_object_get(object, key) != NULL;
}

/* A result from before there was such a key is valid. */
static inline bool is_invalid(const json_t *result) {
    return json_is_false(json_object_get(result, "valid"));
}

static inline bool is_from(const json_t *result, const char *command) {
    return strcmp(text_at(result, "command"), command) == 0;
}

/* The result itself, that of `run --precise`, or null. */
static inline const json_t *simulation_of(const json_t *result) {
    return is_from(result, "sim") ? result : json_object_get(result, "simulation");
}

static inline const char *plural(unsigned long long count) { return count == 1 ? "" : "s"; }

#endif
