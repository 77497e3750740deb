#include "tools/analysis/demangle.h"

#include "common/error.h"
#include "common/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* Or libiberty declares a basename that clashes with glibc's. */
#define HAVE_DECL_BASENAME 1
#include <libiberty/demangle.h>

/* The older of Rust's schemes is C++'s with a hash as the last part of the name. */
static bool has_rust_hash(const char *symbol) {
    enum { DIGITS = 16 };
    for (const char *at = symbol; (at = strstr(at, "17h")) != NULL; at++) {
        const char *digits = at + strlen("17h");
        if (strspn(digits, "0123456789abcdef") == DIGITS && digits[DIGITS] == 'E' &&
            (digits[DIGITS + 1] == '\0' || digits[DIGITS + 1] == '.')) {
            return true;
        }
    }
    return false;
}

enum mangling demangle_scheme(const char *symbol) {
    if (symbol[0] == '_' && symbol[1] == 'Z') {
        return has_rust_hash(symbol) ? MANGLING_RUST : MANGLING_CXX;
    }
    bool rust = symbol[0] == '_' && symbol[1] == 'R' && isupper((unsigned char)symbol[2]);
    return rust ? MANGLING_RUST : MANGLING_NONE;
}

static size_t without_number(const char *symbol, size_t length) {
    size_t at = length;
    while (at > 0 && isdigit((unsigned char)symbol[at - 1])) {
        at--;
    }
    return at > 1 && at < length && symbol[at - 1] == '.' ? at - 1 : length;
}

static size_t without_word(const char *symbol, size_t length, const char *word) {
    size_t size = strlen(word);
    return length > size && memcmp(symbol + length - size, word, size) == 0 ? length - size
                                                                            : length;
}

size_t demangle_stem(const char *symbol) {
    static const char *const clones[] = {".part",       ".cold",   ".constprop",
                                         ".isra",       ".clone",  ".llvm",
                                         ".localalias", ".__uniq", ".specialized"};
    const char *version = strstr(symbol, "@@");
    size_t length = version && version > symbol ? (size_t)(version - symbol) : strlen(symbol);
    for (size_t before = 0; before != length && memchr(symbol, '.', length);) {
        before = length;
        size_t unnumbered = without_number(symbol, length);
        for (size_t i = 0; i < COUNT_OF(clones); i++) {
            size_t rest = without_word(symbol, unnumbered, clones[i]);
            length = rest < unnumbered ? rest : length;
        }
    }
    return length;
}

bool demangle_is_fragment(const char *symbol) {
    const char *suffixes = symbol + demangle_stem(symbol);
    return strstr(suffixes, ".part") || strstr(suffixes, ".cold");
}

/* Nobody writes "[abi:cxx11]" when they call a function. */
static void drop_abi_tags(char *name) {
    for (char *tag = name; (tag = strstr(tag, "[abi:")) != NULL;) {
        const char *end = strchr(tag, ']');
        if (!end) {
            return;
        }
        memmove(tag, end + 1, strlen(end + 1) + 1);
    }
}

/* Any suffix that is left, such as "._omp_fn.0", marks a function of its own, and so it stays. */
static char *demangle_cxx(const char *stem, int options) {
    size_t length = strcspn(stem, ".@");
    char *mangled = must_have(strndup(stem, length));
    char *plain = cplus_demangle_v3(mangled, options);
    free(mangled);
    if (!plain) {
        return NULL;
    }
    drop_abi_tags(plain);
    char *name = text_format("%s%s", plain, stem + length);
    free(plain);
    return name;
}

static char *demangle(const char *symbol, size_t length, int options) {
    char *stem = must_have(strndup(symbol, length));
    enum mangling scheme = demangle_scheme(stem);
    char *name = scheme == MANGLING_RUST  ? rust_demangle(stem, DMGL_NO_OPTS)
                 : scheme == MANGLING_CXX ? demangle_cxx(stem, options)
                                          : NULL;
    if (!name || !*name) {
        free(name);
        return stem;
    }
    free(stem);
    return name;
}

char *demangle_name(const char *symbol) {
    return demangle(symbol, demangle_stem(symbol), DMGL_ANSI);
}

char *demangle_signature(const char *symbol) {
    return demangle(symbol, demangle_stem(symbol), DMGL_ANSI | DMGL_PARAMS | DMGL_RET_DROP);
}

char *demangle_variable(const char *symbol) {
    size_t length = *symbol ? 1 + strcspn(symbol + 1, "@") : 0;
    for (size_t before = 0; before != length;) {
        before = length;
        length = without_number(symbol, length);
        length = without_word(symbol, without_word(symbol, length, ".lto_priv"), ".llvm");
    }
    return demangle(symbol, length, DMGL_ANSI);
}
