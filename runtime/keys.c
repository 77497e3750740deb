#include "runtime/keys.h"

#include <fcntl.h>

enum { KNOWN_MAPPINGS = 32 };

struct mapping {
    uintptr_t from;
    uintptr_t to;
    uint64_t origin; /* names its first byte in any process; zero if it is private */
};

/* A stale or torn entry gives a wrong key. The kernel still ends such a wait, a little off time. */
static struct mapping known[KNOWN_MAPPINGS];
static _Atomic uint32_t next_known;

/* The start of a line of /proc/self/maps. */
enum field { FROM, TO, MODE, OFFSET, MAJOR, MINOR, INODE, REST, FIELDS };

struct parser {
    uint64_t values[FIELDS];
    int field;
};

/* Returns whether a line is complete. The inode is decimal, but any faithful reading will do. */
static bool feed(struct parser *parser, char letter) {
    if (parser->field == MODE && letter != ' ') {
        parser->values[MODE] = letter == 's';
    } else if (parser->field < REST && (letter == ' ' || letter == '-' || letter == ':')) {
        parser->field++;
    } else if (letter != '\n') {
        uint64_t digit = (uint64_t)(letter <= '9' ? letter - '0' : letter - 'a' + 10);
        parser->values[parser->field] = 16 * parser->values[parser->field] + digit;
    }
    return letter == '\n';
}

static struct mapping mapping_of(const uint64_t values[FIELDS]) {
    uint64_t file = region_mix(region_mix(values[MAJOR] << 32 | values[MINOR]) + values[INODE]);
    return (struct mapping){values[FROM], values[TO], values[MODE] ? file + values[OFFSET] : 0};
}

static struct mapping look_up(uintptr_t address) {
    uintptr_t page = address & -(uintptr_t)SYS_PAGE_SIZE;
    struct mapping found = {.from = page, .to = page + SYS_PAGE_SIZE};
    struct parser parser = {0};
    char text[512] = {0};
    long fd = SYS_CALL(SYS_open, "/proc/self/maps", O_RDONLY | O_CLOEXEC);
    bool passed = fd < 0;
    for (long size; !passed && (size = SYS_CALL(SYS_read, fd, text, sizeof text)) > 0;) {
        for (long at = 0; at < size && !passed; at++) {
            if (feed(&parser, text[at])) {
                passed = address < parser.values[TO];
                found =
                    passed && address >= parser.values[FROM] ? mapping_of(parser.values) : found;
                parser = (struct parser){0};
            }
        }
    }
    SYS_CALL(SYS_close, fd);
    return found;
}

uintptr_t keys_shared(const void *object) {
    uintptr_t address = (uintptr_t)object;
    if (!engine.life || !tree->branched) {
        return keys_private(object);
    }
    const struct mapping *mapping = known;
    while (mapping < known + KNOWN_MAPPINGS &&
           (address < mapping->from || address >= mapping->to)) {
        mapping++;
    }
    if (mapping == known + KNOWN_MAPPINGS) {
        struct mapping *place = &known[next_known++ % KNOWN_MAPPINGS];
        *place = look_up(address);
        mapping = place;
    }
    return mapping->origin
               ? KEYS_SHARED | ((mapping->origin + address - mapping->from) % KEYS_SHARED)
               : keys_private(object);
}
