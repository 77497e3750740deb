#include "tools/report/uri.h"

#include "common/error.h"
#include "common/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SCHEME "file://"

char *uri_of_path(const char *path) {
    char *uri = must_allocate(sizeof SCHEME + 3 * strlen(path), 1);
    char *end = stpcpy(uri, *path == '/' ? SCHEME : "");
    for (; *path; path++) {
        unsigned char byte = (unsigned char)*path;
        bool plain = isalnum(byte) || strchr("/-._~", byte);
        end += snprintf(end, sizeof "%FF", plain ? "%c" : "%%%02X", byte);
    }
    return uri;
}

char *uri_to_path(const char *uri) {
    if (!text_take(&uri, "file:")) {
        return NULL;
    }
    if (text_take(&uri, "//")) {
        text_take(&uri, "localhost");
    }
    if (*uri != '/') {
        return NULL;
    }
    char *path = must_allocate(strlen(uri) + 1, 1);
    for (char *end = path; *uri; end++) {
        int byte = *uri == '%' ? text_hex_byte(uri + 1) : -1;
        *end = (char)(byte > 0 ? byte : *uri);
        uri += byte > 0 ? 3 : 1;
    }
    return path;
}
