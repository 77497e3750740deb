#include "tools/report/document.h"

#include "common/error.h"
#include "common/text.h"

#include <stdlib.h>

static json_t *adopt(char *text) {
    json_t *string = must_have(json_string(text));
    free(text);
    return string;
}

json_t *document_string(const char *text) { return text ? adopt(text_valid(text)) : json_null(); }

json_t *document_printable(const char *text) {
    return text ? adopt(text_printable(text)) : json_null();
}

const json_t *document_find(const json_t *array, const char *key, const char *text) {
    size_t index;
    const json_t *item;
    json_array_foreach(array, index, item) {
        if (strcmp(text_at(item, key), text) == 0) {
            return item;
        }
    }
    return NULL;
}

void document_write(FILE *stream, const json_t *document) {
    /* Plain ASCII keeps control codes in users' text harmless when the JSON goes to a terminal. */
    json_dumpf(document, stream, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
    fputc('\n', stream);
}

json_t *document_member(json_t *object, const char *key) {
    if (!has_key(object, key)) {
        json_object_set_new(object, key, json_object());
    }
    return json_object_get(object, key);
}

void document_put(json_t *object, const char *key, json_t *value) {
    char *valid = text_valid(key);
    json_object_set_new(object, valid, value);
    free(valid);
}
