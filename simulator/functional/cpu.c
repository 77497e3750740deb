#include "simulator/functional/cpu.h"

#include "common/error.h"

#include <cpuid.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum component { X87, SSE, YMM_HIGH, MASKS = 5, ZMM_HIGH, ZMM_LATER, COMPONENTS };

/* Offsets in XSAVE's area. */
enum { X87_POINTERS = 6, MXCSR = 24, X87_STACK = 32, XMM = 160, PRESENT = 512 };
enum { X87_INITIAL = 0x37f, MXCSR_INITIAL = 0x1f80, MXCSR_BITS = 0xffff };

static struct {
    uint64_t present;
    struct {
        unsigned offset;
        unsigned size;
    } parts[COMPONENTS];
} host;

static void learn_layout(void) {
    unsigned words[4] = {0};
    __get_cpuid(1, &words[0], &words[1], &words[2], &words[3]);
    if (!(words[2] & bit_OSXSAVE) || !(words[2] & bit_AVX)) {
        return;
    }
    __asm__("xgetbv" : "=a"(words[0]), "=d"(words[3]) : "c"(0));
    host.present = words[0] & CPU_COMPONENTS;
    host.parts[X87].offset = X87_STACK;
    host.parts[X87].size = XMM - X87_STACK;
    host.parts[SSE].offset = XMM;
    host.parts[SSE].size = 16 * 16;
    for (unsigned part = YMM_HIGH; part < COMPONENTS; part++) {
        if (host.present >> part & 1) {
            __cpuid_count(0xd, part, host.parts[part].size, host.parts[part].offset, words[2],
                          words[3]);
        }
        host.present *= host.parts[part].offset + host.parts[part].size <= CPU_XSTATE_SIZE;
    }
}

uint64_t cpu_host_components(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, learn_layout);
    return host.present;
}

struct cpu *cpu_new_array(size_t count) {
    size_t size = (count ? count : 1) * sizeof(struct cpu);
    return memset(must_have(aligned_alloc(_Alignof(struct cpu), size)), 0, size);
}

void cpu_normalise(struct cpu *cpu) {
    uint8_t clean[CPU_XSTATE_SIZE] = {0};
    uint64_t components = cpu_host_components();
    uint64_t present;
    uint32_t mxcsr;
    memcpy(&present, cpu->xstate + PRESENT, sizeof present);
    memcpy(&mxcsr, cpu->xstate + MXCSR, sizeof mxcsr);
    mxcsr = present || mxcsr ? mxcsr & MXCSR_BITS : MXCSR_INITIAL;
    for (unsigned part = 0; part < COMPONENTS; part++) {
        if ((present & components) >> part & 1) {
            unsigned offset = host.parts[part].offset;
            memcpy(clean + offset, cpu->xstate + offset, host.parts[part].size);
        }
    }
    /* The x87's pointers to its last instruction are left out: they are the host's. */
    uint16_t control = X87_INITIAL;
    memcpy(clean, &control, sizeof control);
    if (present >> X87 & 1) {
        memcpy(clean, cpu->xstate, X87_POINTERS);
    }
    memcpy(clean + MXCSR, &mxcsr, sizeof mxcsr);
    /* Parts that are as they start are marked so, which makes them quicker to load and save. */
    static const uint8_t zeroes[CPU_XSTATE_SIZE];
    present = memcmp(clean, (uint16_t[X87_POINTERS / 2]){X87_INITIAL}, X87_POINTERS) != 0;
    present |= (uint64_t)(mxcsr != MXCSR_INITIAL) << SSE;
    for (unsigned part = 0; part < COMPONENTS; part++) {
        present |=
            (uint64_t)(memcmp(clean + host.parts[part].offset, zeroes, host.parts[part].size) != 0)
            << part;
    }
    memcpy(clean + PRESENT, &present, sizeof present);
    memcpy(cpu->xstate, clean, sizeof clean);
    cpu->flags &= CPU_FLAGS;
}

/* Of a component; for COMPONENTS, the end. */
static size_t offset_in_area(unsigned part, uint64_t held, bool compact) {
    size_t end = CPU_HEADER_END;
    for (unsigned earlier = YMM_HIGH; earlier < part; earlier++) {
        if ((held & host.present) >> earlier & 1) {
            end = (compact ? end : host.parts[earlier].offset) + host.parts[earlier].size;
        }
    }
    return part == COMPONENTS || (compact && part >= YMM_HIGH) ? end : host.parts[part].offset;
}

size_t cpu_area_size(uint64_t wanted, bool compact) {
    return offset_in_area(COMPONENTS, wanted, compact);
}

void cpu_save(const struct cpu *cpu, uint8_t *area, uint64_t wanted, bool compact) {
    uint64_t header[2];
    uint64_t present;
    wanted &= host.present;
    memcpy(header, area + PRESENT, sizeof header);
    memcpy(&present, cpu->xstate + PRESENT, sizeof present);
    header[0] = (compact ? 0 : header[0] & ~wanted) | (present & wanted);
    header[1] = compact ? wanted | UINT64_C(1) << 63 : header[1];
    memcpy(area + PRESENT, header, sizeof header);
    memcpy(area, cpu->xstate, wanted >> X87 & 1 ? MXCSR : 0);
    memcpy(area + MXCSR, cpu->xstate + MXCSR,
           wanted & (1 << SSE | 1 << YMM_HIGH) ? sizeof(uint32_t) : 0);
    for (unsigned part = 0; part < COMPONENTS; part++) {
        if (wanted >> part & 1) {
            memcpy(area + offset_in_area(part, wanted, compact),
                   cpu->xstate + host.parts[part].offset, host.parts[part].size);
        }
    }
}

void cpu_restore(struct cpu *cpu, const uint8_t *area, uint64_t wanted) {
    uint64_t header[2];
    uint64_t present;
    wanted &= host.present;
    memcpy(header, area + PRESENT, sizeof header);
    memcpy(&present, cpu->xstate + PRESENT, sizeof present);
    present = (present & ~wanted) | (header[0] & wanted);
    memcpy(cpu->xstate + PRESENT, &present, sizeof present);
    memcpy(cpu->xstate, area, wanted >> X87 & 1 ? MXCSR : 0);
    memcpy(cpu->xstate + MXCSR, area + MXCSR,
           wanted & (1 << SSE | 1 << YMM_HIGH) ? sizeof(uint32_t) : 0);
    for (unsigned part = 0; part < COMPONENTS; part++) {
        if ((wanted & header[0]) >> part & 1) {
            memcpy(cpu->xstate + host.parts[part].offset,
                   area + offset_in_area(part, header[1], header[1] >> 63), host.parts[part].size);
        }
    }
    cpu_normalise(cpu);
}

struct piece {
    unsigned offset; /* in the area */
    unsigned size;
};

/* The register's bytes, from the lowest. Pieces that the host lacks are empty. */
static void find_pieces(unsigned number, struct piece pieces[3]) {
    enum component parts[3] = {SSE, YMM_HIGH, ZMM_HIGH};
    unsigned per_part = 16;
    unsigned count = 3;
    if (number >= 16) {
        parts[0] = number >= CPU_FIRST_MASK ? MASKS : ZMM_LATER;
        per_part = number >= CPU_FIRST_MASK ? 8 : 16;
        count = 1;
    }
    for (unsigned index = 0; index < 3; index++) {
        unsigned size = index < count ? host.parts[parts[index]].size / per_part : 0;
        pieces[index] =
            (struct piece){host.parts[parts[index]].offset + number % per_part * size, size};
    }
}

void cpu_read_vector(const struct cpu *cpu, unsigned number, uint8_t bytes[CPU_VECTOR_SIZE]) {
    struct piece pieces[3];
    find_pieces(number, pieces);
    memset(bytes, 0, CPU_VECTOR_SIZE);
    for (const struct piece *piece = pieces; piece < pieces + 3; bytes += piece++->size) {
        memcpy(bytes, cpu->xstate + piece->offset, piece->size);
    }
}

void cpu_write_vector(struct cpu *cpu, unsigned number, const uint8_t bytes[CPU_VECTOR_SIZE]) {
    struct piece pieces[3];
    find_pieces(number, pieces);
    for (const struct piece *piece = pieces; piece < pieces + 3; bytes += piece++->size) {
        memcpy(cpu->xstate + piece->offset, bytes, piece->size);
    }
    cpu->xstate[PRESENT] |= (uint8_t)(host.present & ~(1U << X87));
}
