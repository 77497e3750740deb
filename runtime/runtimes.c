#include "runtime/runtimes.h"

#include "runtime/markers.h"
#include "runtime/patch.h"

#include <link.h>

enum { MOST_RUNTIMES = 16, MET_BITS = 6 };

/* Added to under the loader's lock. */
static struct {
    uintptr_t from;
    uintptr_t size;
    enum runtime_kind kind;
} found[MOST_RUNTIMES];
static _Atomic uint32_t found_count;

enum runtime_kind runtimes_at(uintptr_t address) {
    for (uint32_t index = 0; index < found_count; index++) {
        if (address - found[index].from < found[index].size) {
            return found[index].kind;
        }
    }
    return RUNTIME_NONE;
}

/* Python's packages bring copies with names such as libgomp-a34b3233.so.1. */
static enum runtime_kind kind_of(const char *path) {
    static const struct {
        const char *stem;
        enum runtime_kind kind;
    } stems[] = {{"libgomp", RUNTIME_LIBGOMP},
                 {"libomp", RUNTIME_LIBOMP},
                 {"libiomp5", RUNTIME_LIBOMP},
                 {"libtbb", RUNTIME_TBB}};
    const char *name = path;
    for (const char *at = path; *at; at++) {
        name = *at == '/' ? at + 1 : name;
    }
    for (size_t index = 0; index < sizeof stems / sizeof *stems; index++) {
        const char *rest = sys_after_prefix(name, stems[index].stem);
        if (rest && (*rest == '.' || *rest == '-')) {
            return stems[index].kind;
        }
    }
    return RUNTIME_NONE;
}

/* Each of libgomp's futex calls is followed by a test for ENOSYS. Together they have room for a
 * jump, and the test is sure to fail. */
static void patch_futex_calls(uintptr_t from, uintptr_t size) {
    static const uint8_t call_and_test[] = {0x0f, 0x05, 0x48, 0x83, 0xf8, 0xda};
    for (uintptr_t site = from; site + sizeof call_and_test <= from + size; site++) {
        if (*(const uint8_t *)site == call_and_test[0] &&
            __builtin_memcmp((const void *)site, call_and_test, sizeof call_and_test) == 0) {
            patch_function(site, sizeof call_and_test,
                           markers_code(MARKERS_FUTEX, 0, MARKERS_HOOK));
        }
    }
}

static int examine(struct dl_phdr_info *module, size_t size, void *patches) {
    (void)size;
    enum runtime_kind kind = kind_of(module->dlpi_name);
    for (const Elf64_Phdr *segment = module->dlpi_phdr;
         kind && segment < module->dlpi_phdr + module->dlpi_phnum; segment++) {
        uintptr_t from = module->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) && !runtimes_at(from) &&
            found_count < MOST_RUNTIMES) {
            found[found_count].from = from;
            found[found_count].size = segment->p_memsz;
            found[found_count].kind = kind;
            found_count++;
            if (kind == RUNTIME_LIBGOMP && *(const bool *)patches) {
                patch_futex_calls(from, segment->p_memsz);
            }
        }
    }
    return 0;
}

void runtimes_survey(bool patches) { dl_iterate_phdr(examine, &patches); }

void runtimes_meet(const void *routine) {
    static const void *_Atomic met[1 << MET_BITS];
    const void *_Atomic *slot = &met[key_hash((uintptr_t)routine, MET_BITS)];
    if (engine_is_live() && atomic_exchange(slot, routine) != routine &&
        !runtimes_at((uintptr_t)routine)) {
        runtimes_survey(true);
    }
}
