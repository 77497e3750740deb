/* Stands in for the runtime: swaps a return address for a stub's, and keeps it in a table. */
#include "shared.h"

__attribute__((visibility("hidden"))) void *true_return;
__attribute__((visibility("hidden"))) void return_stub(void);

/* The rule for the return address is DW_CFA_val_expression: breg3 0, deref. */
__asm__(".text\n"
        ".type return_stub_start, @function\n"
        "return_stub_start:\n"
        ".cfi_startproc simple\n"
        ".cfi_signal_frame\n"
        ".cfi_def_cfa %rsp, 0\n"
        ".cfi_escape 0x16, 16, 3, 0x73, 0, 0x06\n"
        "nop\n"
        "return_stub:\n"
        "jmp *true_return(%rip)\n"
        ".cfi_endproc\n"
        ".size return_stub_start, . - return_stub_start\n");

EXPORTED void **divert(void **return_address) {
    true_return = *return_address;
    *return_address = (void *)return_stub;
    return &true_return;
}
