#include "tools/lsp/marking.h"

#include "common/error.h"
#include "common/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_DEPTH = 256 };

/* A word, a literal or one character of punctuation. It is empty at the end of the text. */
struct token {
    const char *at;
    size_t length;
};

enum block { BLOCK_DECLARATIONS, BLOCK_CODE, BLOCK_LOOP, BLOCK_DO, BLOCK_SWITCH, BLOCK_BRACKETS };

struct scanner {
    const char *at;
    struct token previous;
    enum block blocks[MOST_DEPTH]; /* from 1 */
    size_t depth;
    enum block keyword; /* what the statement's keywords make of a block, or BLOCK_CODE */
    bool has_call;      /* the statement has had parentheses */
    bool has_value;     /* or an = or a struct, outside them */
};

static bool is_word(char letter) {
    return isalnum((unsigned char)letter) || letter == '_' || letter < 0;
}

static bool is_among(struct token token, const char *words) {
    for (size_t length; *words; words += length + (words[length] != '\0')) {
        length = strcspn(words, " ");
        if (length == token.length && strncmp(words, token.at, length) == 0) {
            return true;
        }
    }
    return false;
}

/* To a closing quote, or for a zero `close` to the end of the line. */
static const char *skip_escaped(const char *at, char close) {
    for (at++; *at && *at != close && *at != '\n' && *at != '\r'; at++) {
        at += *at == '\\' && at[1] ? 1 + (at[1] == '\r' && at[2] == '\n') : 0;
    }
    return at + (close && *at == close);
}

/* Comments and preprocessor lines are no tokens. */
static struct token next_token(const char *at) {
    for (;;) {
        at = text_skip_space(at);
        if (strncmp(at, "/*", 2) == 0) {
            const char *end = strstr(at + 2, "*/");
            at = end ? end + 2 : at + strlen(at);
        } else if (*at == '#' || strncmp(at, "//", 2) == 0) {
            at = skip_escaped(at, '\0');
        } else {
            break;
        }
    }
    const char *end = *at == '"' || *at == '\'' ? skip_escaped(at, *at) : at + (*at != '\0');
    while (is_word(*at) && (is_word(*end) || (isdigit((unsigned char)*at) && *end == '\''))) {
        end++;
    }
    return (struct token){at, (size_t)(end - at)};
}

static enum block block_opened(const struct scanner *scanner) {
    enum block outer = scanner->blocks[scanner->depth];
    bool after_head =
        is_among(scanner->previous, ") ] else do try const noexcept override mutable");
    if (scanner->keyword != BLOCK_CODE && outer != BLOCK_BRACKETS) {
        return scanner->keyword;
    }
    if (outer == BLOCK_DECLARATIONS || outer == BLOCK_BRACKETS || scanner->has_value) {
        return after_head || (scanner->has_call && !scanner->has_value && outer != BLOCK_BRACKETS)
                   ? BLOCK_CODE
                   : BLOCK_DECLARATIONS;
    }
    return after_head || is_among(scanner->previous, "; { } :") ? BLOCK_CODE : BLOCK_DECLARATIONS;
}

/* Returns false if the brackets go deeper than we follow. */
static bool step(struct scanner *scanner, struct token token) {
    bool bracketed = scanner->blocks[scanner->depth] == BLOCK_BRACKETS;
    if (is_among(token, "{ ( [")) {
        enum block block = *token.at == '{' ? block_opened(scanner) : BLOCK_BRACKETS;
        if (++scanner->depth + 1 == MOST_DEPTH) {
            return false;
        }
        scanner->blocks[scanner->depth] = block;
        scanner->has_call |= *token.at == '(';
    } else if (is_among(token, "} ) ]")) {
        scanner->depth -= scanner->depth > 0;
    } else if (is_among(token, "for while do switch")) {
        scanner->keyword = *token.at == 's'   ? BLOCK_SWITCH
                           : *token.at == 'd' ? BLOCK_DO
                                              : BLOCK_LOOP;
    }
    scanner->has_value |= !bracketed && is_among(token, "=");
    if (is_among(token, "{ }") || (!bracketed && is_among(token, ";"))) {
        scanner->keyword = BLOCK_CODE;
        scanner->has_call = scanner->has_value = false;
    }
    scanner->previous = token;
    scanner->at = token.at + token.length;
    return true;
}

static bool is_within(const struct scanner *scanner, size_t base, enum block block) {
    for (size_t depth = base + 1; depth <= scanner->depth; depth++) {
        if (scanner->blocks[depth] == block) {
            return true;
        }
    }
    return false;
}

/* Whether control can enter or leave here, in a selection that starts at depth `base`. */
static bool is_jump(const struct scanner *scanner, size_t base, struct token token) {
    bool in_loop = scanner->keyword == BLOCK_LOOP || is_within(scanner, base, BLOCK_LOOP) ||
                   is_within(scanner, base, BLOCK_DO);
    bool in_switch = is_within(scanner, base, BLOCK_SWITCH);
    return is_among(token, "return goto throw co_return") ||
           (is_among(token, "continue") && !in_loop) ||
           (is_among(token, "break") && !in_loop && !in_switch) ||
           (is_among(token, "case default") && !in_switch);
}

/* Whether the token after a gap starts a statement, and so does the gap's line at `line`. */
static bool is_between_statements(const struct scanner *scanner, const char *line) {
    enum block block = scanner->blocks[scanner->depth];
    struct token next = next_token(scanner->at);
    struct token after = next_token(line);
    if (block == BLOCK_DECLARATIONS || block == BLOCK_BRACKETS || next.at != after.at ||
        is_among(next, "else catch ; , )")) {
        return false;
    }
    /* The end of a do loop, or a directive that applies to the next statement. */
    const char *pragma =
        memmem(scanner->at, (size_t)(line - scanner->at), "pragma", strlen("pragma"));
    bool may_end_do = is_among(next, "while") && is_among(scanner->previous, "}") &&
                      scanner->blocks[scanner->depth + 1] == BLOCK_DO;
    return !pragma && !may_end_do && scanner->at <= line &&
           (is_among(scanner->previous, "; { }") ||
            (is_among(scanner->previous, ":") && block == BLOCK_SWITCH && !scanner->has_value));
}

static bool can_wrap(const char *text, const char *from, const char *to) {
    struct scanner scanner = {.at = text, .previous = {text, 0}, .keyword = BLOCK_CODE};
    struct token token;
    while ((token = next_token(scanner.at)).length && token.at < from) {
        if (!step(&scanner, token)) {
            return false;
        }
    }
    size_t base = scanner.depth;
    if (token.at >= to || scanner.at > from || !is_between_statements(&scanner, from)) {
        return false;
    }
    while ((token = next_token(scanner.at)).length && token.at < to) {
        if (is_jump(&scanner, base, token) || !step(&scanner, token) || scanner.depth < base) {
            return false;
        }
    }
    return scanner.depth == base && scanner.at <= to && is_between_statements(&scanner, to);
}

/* What follows a line's "#", or nothing. */
static const char *directive_of(const struct source_text *text, size_t line) {
    const char *at = text->bytes + text->starts[line - 1];
    at += strspn(at, " \t");
    return *at == '#' ? at + 1 + strspn(at + 1, " \t") : "";
}

static int nesting_of(const char *directive) {
    return text_take(&directive, "if") ? 1 : -text_take(&directive, "endif");
}

/* Half of a conditional would leave one marker out of some builds. */
static bool has_whole_conditionals(const struct source_text *text, unsigned first, unsigned last) {
    int depth = 0;
    for (unsigned line = first; line <= last && depth >= 0; line++) {
        const char *directive = directive_of(text, line);
        depth = !depth && text_take(&directive, "el") ? -1 : depth + nesting_of(directive);
    }
    return depth == 0;
}

static bool is_c(const struct buffer *buffer) {
    const char *dot = strrchr(buffer->uri, '.');
    return is_among((struct token){buffer->language, strlen(buffer->language)}, "c cpp") ||
           (dot && is_among((struct token){dot + 1, strlen(dot + 1)}, "c h cc cpp cxx hh hpp hxx"));
}

/* Takes over `text`. */
static void insert(json_t *edits, size_t line, char *text) {
    json_t *place = json_pack("{sI si}", "line", (json_int_t)line - 1, "character", 0);
    json_array_append_new(
        edits, json_pack("{s{sO so} ss}", "range", "start", place, "end", place, "newText", text));
    free(text);
}

/* After the last #include above the code that is under no condition. It comes no sooner than the
 * others, as a feature macro or a precompiled header may have to be first. */
static size_t line_for_include(const struct source_text *text) {
    const char *code = next_token(text->bytes).at;
    size_t chosen = 1;
    int depth = 0;
    for (size_t line = 1; line < text->line_count && text->bytes + text->starts[line] <= code;
         line++) {
        const char *directive = directive_of(text, line);
        depth += nesting_of(directive);
        chosen = !depth && text_take(&directive, "include") ? line + 1 : chosen;
    }
    return chosen;
}

/* FILE_LINE, in letters that need no quoting anywhere. */
static char *region_name(const struct buffer *buffer, unsigned line) {
    const char *file = basename(buffer->path ? buffer->path : buffer->uri);
    char *name = text_format("%.*s_%u", (int)strcspn(file, "."), file, line);
    for (char *at = name; *at; at++) {
        *at = (char)(isalnum((unsigned char)*at) ? *at : '_');
    }
    return name;
}

json_t *marking_edits(const struct buffer *buffer, unsigned first, unsigned last) {
    const struct source_text *text = &buffer->text;
    if (!is_c(buffer) || first > last || last >= text->line_count ||
        !has_whole_conditionals(text, first, last) ||
        !can_wrap(text->bytes, text->bytes + text->starts[first - 1],
                  text->bytes + text->starts[last])) {
        return NULL;
    }
    const char *start = next_token(text->bytes + text->starts[first - 1]).at;
    while (start > text->bytes && !strchr("\r\n", start[-1])) {
        start--;
    }
    int indent = (int)strspn(start, " \t");
    const char *newline = strstr(text->bytes, "\r\n") ? "\r\n" : "\n";
    char *name = region_name(buffer, first);
    json_t *edits = must_have(json_array());
    if (!strstr(text->bytes, "warpsight.h")) {
        insert(edits, line_for_include(text), text_format("#include <warpsight.h>%s", newline));
    }
    insert(edits, first, text_format("%.*sWARP_BEGIN(\"%s\");%s", indent, start, name, newline));
    insert(edits, last + 1, text_format("%.*sWARP_END(\"%s\");%s", indent, start, name, newline));
    free(name);
    return edits;
}
