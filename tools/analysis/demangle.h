/* From symbols to the names that C, C++ and Rust programmers wrote. Callers free what they get. */
#ifndef TOOLS_ANALYSIS_DEMANGLE_H
#define TOOLS_ANALYSIS_DEMANGLE_H

#include <stdbool.h>
#include <stddef.h>

enum mangling { MANGLING_NONE, MANGLING_CXX, MANGLING_RUST };

/* Judges by appearance alone. */
enum mangling demangle_scheme(const char *symbol);

/* The length of the symbol without its default version and the suffixes of a compiler's clones. */
size_t demangle_stem(const char *symbol);

/* Whether the symbol is of a .part or a .cold, which only its own function reaches. */
bool demangle_is_fragment(const char *symbol);

/* These give the stem of whatever is not mangled, or is mangled wrongly. */
char *demangle_name(const char *symbol);
char *demangle_signature(const char *symbol);

/* Also drops any version, and the number that tells static variables of one name apart. */
char *demangle_variable(const char *symbol);

#endif
