/* Turns the markers of loaded code from NOPs into jumps to trampolines. */
#ifndef RUNTIME_PATCH_H
#define RUNTIME_PATCH_H

/* Patches every marker that is still a NOP. Call from constructors only: the loader then keeps
 * other loads out, and no thread has yet run the new code. */
void patch_loaded_modules(void);

#endif
