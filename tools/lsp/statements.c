#include "tools/lsp/statements.h"

#include "common/text.h"

#include <ctype.h>
#include <string.h>

enum { MOST_DEPTH = 256 };

/* A word, a literal or one character of punctuation. It is empty at the end of the text. */
struct token {
    const char *at;
    size_t length;
};

enum block {
    BLOCK_DECLARATIONS,
    BLOCK_CODE,
    BLOCK_LOOP,
    BLOCK_DO,
    BLOCK_SWITCH,
    BLOCK_BRACKETS,
    BLOCK_CLOSED, /* takes no markers at any depth, such as a constexpr function */
};

struct scanner {
    const char *at;
    struct token previous;
    enum block blocks[MOST_DEPTH]; /* from 1 */
    size_t depth;
    enum block keyword; /* what the statement's keywords make of a block, or BLOCK_CODE */
    bool has_call;      /* the statement has had parentheses */
    bool has_value;     /* or an =, outside them */
    bool has_type;      /* or struct or the like, and no parameters since */
    bool is_closed;     /* or constexpr, or a directive that binds its loops together */
    bool ends_bare_do;  /* the statement before was the body of a do loop, with no braces */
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

static const char *skip_comment(const char *at) {
    const char *end = at[1] == '*' ? strstr(at + 2, "*/") : NULL;
    return at[1] == '/' ? skip_escaped(at, '\0') : end ? end + 2 : at + strlen(at);
}

static bool is_comment(const char *at) { return at[0] == '/' && (at[1] == '*' || at[1] == '/'); }

/* From the quote of R"NAME( to that of )NAME". */
static const char *skip_raw_string(const char *at) {
    size_t length = strcspn(at + 1, "(");
    for (const char *end = at + 1 + length; (end = strchr(end, ')')) != NULL; end++) {
        if (strncmp(end + 1, at + 1, length) == 0 && end[1 + length] == '"') {
            return end + length + 2;
        }
    }
    return at + strlen(at);
}

static const char *skip_token(const char *at) {
    const char *end = *at == '"' || *at == '\'' ? skip_escaped(at, *at) : at + (*at != '\0');
    while (is_word(*at) && (is_word(*end) || (isdigit((unsigned char)*at) && *end == '\''))) {
        end++;
    }
    end += at[0] == ':' && at[1] == ':';
    bool raw = *end == '"' && is_among((struct token){at, (size_t)(end - at)}, "R LR uR UR u8R");
    return raw ? skip_raw_string(end) : end;
}

static const char *skip_directive(const char *at) {
    while (*at && *at != '\n' && *at != '\r') {
        at = is_comment(at)         ? skip_comment(at)
             : *at == '\\' && at[1] ? at + 2 + (at[1] == '\r' && at[2] == '\n')
                                    : skip_token(at);
    }
    return at;
}

const char *statements_next(const char *at, const char **end) {
    for (at = text_skip_space(at); is_comment(at);) {
        at = text_skip_space(skip_comment(at));
    }
    *end = *at == '#' ? skip_directive(at) : skip_token(at);
    return at;
}

/* Directives are no tokens. */
static struct token next_token(const char *at) {
    const char *end = at;
    do {
        at = statements_next(end, &end);
    } while (*at == '#');
    return (struct token){at, (size_t)(end - at)};
}

static enum block block_opened(const struct scanner *scanner) {
    enum block outer = scanner->blocks[scanner->depth];
    bool after_head =
        is_among(scanner->previous, ") ] else do try const noexcept override mutable");
    if (scanner->is_closed) {
        return BLOCK_CLOSED;
    }
    if (scanner->has_type && outer != BLOCK_BRACKETS) {
        return BLOCK_DECLARATIONS;
    }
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

/* Among the comments and directives since the last token. */
static bool gap_has(const struct scanner *scanner, const char *end, const char *word) {
    return end > scanner->at &&
           memmem(scanner->at, (size_t)(end - scanner->at), word, strlen(word));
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
        scanner->has_type &=
            *token.at != '(' || bracketed ||
            is_among(scanner->previous, "alignas _Alignas __attribute__ __declspec");
    } else if (is_among(token, "} ) ]")) {
        scanner->depth -= scanner->depth > 0;
    } else if (is_among(token, "for while do switch")) {
        scanner->keyword = *token.at == 's'   ? BLOCK_SWITCH
                           : *token.at == 'd' ? BLOCK_DO
                                              : BLOCK_LOOP;
    }
    scanner->has_value |= !bracketed && is_among(token, "=");
    scanner->has_type |= !bracketed && is_among(token, "struct union class enum namespace");
    scanner->is_closed |=
        (is_among(token, "constexpr consteval") && !is_among(scanner->previous, "if")) ||
        (gap_has(scanner, token.at, "pragma") && gap_has(scanner, token.at, "collapse"));
    scanner->ends_bare_do = scanner->keyword == BLOCK_DO && is_among(token, ";");
    if (is_among(token, "{ }") || (!bracketed && is_among(token, ";"))) {
        scanner->keyword = BLOCK_CODE;
        scanner->has_call = scanner->has_value = scanner->has_type = scanner->is_closed = false;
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
    bool is_label = is_among(scanner->previous, "; { }") && !is_among(token, "default") &&
                    is_among(next_token(token.at + token.length), ":");
    return is_label || is_among(token, "return goto throw co_return") ||
           (is_among(token, "continue") && !in_loop) ||
           (is_among(token, "break") && !in_loop && !in_switch) ||
           (is_among(token, "case default") && !in_switch);
}

/* Whether the token after a gap starts a statement, and so does the gap's line at `line`. */
static bool is_between_statements(const struct scanner *scanner, const char *line) {
    enum block block = scanner->blocks[scanner->depth];
    struct token next = next_token(scanner->at);
    struct token after = next_token(line);
    if (block == BLOCK_DECLARATIONS || block == BLOCK_BRACKETS ||
        is_within(scanner, 0, BLOCK_CLOSED) || next.at != after.at ||
        is_among(next, "else catch ; , )")) {
        return false;
    }
    /* The end of a do loop, or a directive that applies to the next statement. */
    bool pragma = gap_has(scanner, line, "pragma");
    bool may_end_do = is_among(next, "while") &&
                      (scanner->ends_bare_do || (is_among(scanner->previous, "}") &&
                                                 scanner->blocks[scanner->depth + 1] == BLOCK_DO));
    return !pragma && !may_end_do && scanner->at <= line &&
           (is_among(scanner->previous, "; { }") ||
            (is_among(scanner->previous, ":") && block == BLOCK_SWITCH && !scanner->has_value));
}

bool statements_are_whole(const char *text, const char *from, const char *to) {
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
