/* Turns the markers of loaded code from NOPs into jumps to trampolines. */
#ifndef RUNTIME_PATCH_H
#define RUNTIME_PATCH_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Patches every marker that is still a NOP. Call from constructors only: the loader then keeps
 * other loads out, and no thread has yet run the new code. Returns whether any is new. */
bool patch_loaded_modules(void);

/* The same for `size` bytes, such as the NOPs at a function's entry, that no thread is in. The code
 * after them runs with the zero flag clear. */
void patch_function(uintptr_t site, size_t size, uint32_t code);

#endif
