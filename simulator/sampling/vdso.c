#include "simulator/sampling/vdso.h"

#include "simulator/sampling/mappings.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>

struct memory_span vdso_find(const char *maps) {
    for (struct mapping mapping; mappings_next(&maps, &mapping);) {
        if (strcmp(mapping.path, "[vdso]") == 0) {
            return (struct memory_span){mapping.from, mapping.to};
        }
    }
    return (struct memory_span){0};
}

/* A function may be no more than a jump, so the stand-ins go at the very end, which is padding or
 * section headers. */
void vdso_replace(struct memory *memory, struct memory_span vdso) {
    static const struct {
        const char *name;
        uint32_t number;
    } calls[] = {{"__vdso_clock_gettime", SYS_clock_gettime},
                 {"__vdso_gettimeofday", SYS_gettimeofday},
                 {"__vdso_time", SYS_time},
                 {"__vdso_getcpu", SYS_getcpu}};
    void *own = dlopen("linux-vdso.so.1", RTLD_LAZY | RTLD_NOLOAD);
    for (size_t index = 0; own && index < COUNT_OF(calls); index++) {
        /* mov $number, %eax; a light call; ret */
        uint8_t stand_in[] = {0xb8, 0, 0, 0, 0, 0x2e, 0x2e, 0x0f, 0x05, 0xc3};
        uint8_t jump[] = {0xe9, 0, 0, 0, 0};
        uint64_t entry =
            vdso.from + (uintptr_t)dlsym(own, calls[index].name) - getauxval(AT_SYSINFO_EHDR);
        uint64_t place = vdso.to - (index + 1) * sizeof stand_in;
        uint32_t distance = (uint32_t)(place - entry - sizeof jump);
        if (entry > vdso.from && entry < vdso.to && memory_rights(memory, entry) &&
            memory_rights(memory, place)) {
            memcpy(stand_in + 1, &calls[index].number, sizeof calls[index].number);
            memcpy(jump + 1, &distance, sizeof distance);
            memory_write(memory, place, stand_in, sizeof stand_in);
            memory_write(memory, entry, jump, sizeof jump);
        }
    }
}
