/* One thread's registers. */
#ifndef SIMULATOR_FUNCTIONAL_CPU_H
#define SIMULATOR_FUNCTIONAL_CPU_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum gpr {
    GPR_AX,
    GPR_CX,
    GPR_DX,
    GPR_BX,
    GPR_SP,
    GPR_BP,
    GPR_SI,
    GPR_DI,
    GPR_8,
    GPR_9,
    GPR_10,
    GPR_11,
    GPRS = 16
};

enum {
    CPU_CARRY = 1,
    CPU_DIRECTION = 0x400,
    CPU_FLAGS = 0xcd5,     /* the arithmetic ones, and the direction */
    CPU_COMPONENTS = 0xe7, /* of XSAVE: x87, SSE, AVX and AVX-512 */
    CPU_XSTATE_SIZE = 2688,
    CPU_VECTOR_SIZE = 64,
};

struct cpu {
    uint64_t gprs[GPRS];
    uint64_t pc;
    uint64_t flags;
    uint64_t fs_base;
    _Alignas(64) uint8_t xstate[CPU_XSTATE_SIZE]; /* as this host's XSAVE writes it */
};

/* Zeroed, and aligned as they must be. */
struct cpu *cpu_new_array(size_t count);

/* Makes any bytes safe to load, and equal states equal in every byte. Zeroes become the state of a
 * new process. */
void cpu_normalise(struct cpu *cpu);

/* Those of CPU_COMPONENTS that this host has; zero if it has no AVX. */
uint64_t cpu_host_components(void);

/* XSAVE and XRSTOR, for an area of CPU_XSTATE_SIZE and a normalised state. The first says how much
 * of the area they use.  */
enum { CPU_HEADER_AT = 512, CPU_HEADER_END = 576 };
size_t cpu_area_size(uint64_t wanted, bool compact);
void cpu_save(const struct cpu *cpu, uint8_t *area, uint64_t wanted, bool compact);
void cpu_restore(struct cpu *cpu, const uint8_t *area, uint64_t wanted);

/* The state must be normalised. A mask register's number counts from CPU_FIRST_MASK. */
enum { CPU_FIRST_MASK = 32 };
void cpu_read_vector(const struct cpu *cpu, unsigned number, uint8_t bytes[CPU_VECTOR_SIZE]);
void cpu_write_vector(struct cpu *cpu, unsigned number, const uint8_t bytes[CPU_VECTOR_SIZE]);

#endif
