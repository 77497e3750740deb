/* Random instructions on random states, beside the real processor. */
#include "tests/simulator/guest.h"
#include "tests/simulator/tracee.h"

#include <elf.h>
#include <stdlib.h>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/user.h>
#include <unistd.h>

enum { CASES = 30000, SPACING = 16, WHOLE_XSTATE = 16384 };

static uint64_t seed = 1;

static uint64_t random_word(void) {
    return draw(&seed, 1U << 31) << 33 ^ draw(&seed, 1U << 31) << 12 ^ draw(&seed, 1U << 31);
}

/* Random bytes after a start that makes each family of opcodes likely. */
static void generate(uint8_t bytes[SPACING]) {
    static const char *const starts[] = {
        "",         "",         "\x48",         "\x4d",         "\x66",    "\x67",     "\x64",
        "\xf3",     "\xf3\x48", "\xf2",         "\xf0\x48",     "\x0f",    "\x48\x0f", "\x66\x0f",
        "\xf3\x0f", "\xf2\x0f", "\x66\x0f\x38", "\x66\x0f\x3a", "\xc5",    "\xc4\xe2", "\xc4\xe2",
        "\xc4\xe3", "\x62\xf1", "\x62\xf2",     "\x62\x61",     "\x62\xf3"};
    const char *start = starts[draw(&seed, COUNT_OF(starts))];
    size_t length = strlen(start);
    for (size_t index = 0; index < SPACING; index++) {
        bytes[index] = (uint8_t)(index < length ? start[index] : (char)draw(&seed, 256));
    }
    /* Most vector instructions want no second source, and the prefix 66. */
    if (length && (bytes[0] == 0xc4 || bytes[0] == 0x62) && draw(&seed, 2)) {
        bytes[2] |= draw(&seed, 2) ? 0x78 : 0;
        bytes[2] = (uint8_t)((bytes[2] & ~3) | 1 | (bytes[0] == 0x62 ? 4 : 0));
        bytes[3] = bytes[0] == 0x62 ? (uint8_t)((bytes[3] & 0x67) | 8) : bytes[3];
    }
}

static void fill_code(const struct tracee *tracee, uint64_t code) {
    ZydisDecoder decoder;
    ZydisDecodedInstruction decoded;
    uint8_t(*all)[SPACING] = must_allocate(CASES, SPACING);
    ZydisDecoderInit(&decoder, ZYDIS_MACHINE_MODE_LONG_64, ZYDIS_STACK_WIDTH_64);
    for (size_t index = 0; index < CASES;) {
        generate(all[index]);
        index += ZYAN_SUCCESS(
            ZydisDecoderDecodeInstruction(&decoder, NULL, all[index], SPACING - 1, &decoded));
    }
    assert_int_equal(pwrite(tracee->memory, all, (size_t)CASES * SPACING, (off_t)code),
                     CASES * SPACING);
    free(all);
}

/* Mostly such that its memory operand falls among the data. */
static void invent_state(struct cpu *cpu, const struct instruction *instruction, uint64_t data) {
    for (size_t index = 0; index < GPRS; index++) {
        bool points = index == GPR_SP || index == GPR_SI || index == GPR_DI || index == GPR_BP;
        cpu->gprs[index] = points           ? data + draw(&seed, 1024)
                           : draw(&seed, 2) ? draw(&seed, 70)
                                            : random_word();
    }
    cpu->pc = instruction->pc;
    cpu->flags = random_word() & CPU_FLAGS;
    cpu->fs_base = 64 * draw(&seed, 8);
    for (unsigned number = 0; number < CPU_FIRST_MASK + 8; number++) {
        uint64_t words[CPU_VECTOR_SIZE / 8];
        for (size_t index = 0; index < COUNT_OF(words); index++) {
            words[index] = random_word();
        }
        bool indexes = instruction->treatment == TREAT_GATHER &&
                       number == (unsigned)ZydisRegisterGetId(
                                     instruction->operands[instruction->memory].mem.index);
        for (size_t index = 0; indexes && index < COUNT_OF(words); index++) {
            words[index] = draw(&seed, 64) - 32;
        }
        cpu_write_vector(cpu, number, (uint8_t *)words);
    }
    int base = instruction->memory < 0
                   ? -1
                   : instruction_gpr(instruction->operands[instruction->memory].mem.base);
    int scaled =
        base < 0 ? -1 : instruction_gpr(instruction->operands[instruction->memory].mem.index);
    /* A hypervisor may not return to a stack pointer that is no address. */
    if (base == GPR_SP && scaled >= 0) {
        cpu->gprs[scaled] = draw(&seed, 70);
    }
    if (base >= 0) {
        uint64_t wanted = data + (draw(&seed, 4) ? 64 * draw(&seed, 16) : draw(&seed, 1024));
        cpu->gprs[base] += wanted - instruction_address(instruction, cpu);
    }
    cpu_normalise(cpu);
}

static void impose(const struct tracee *tracee, const struct cpu *cpu) {
    static uint8_t xstate[WHOLE_XSTATE];
    static struct iovec whole = {xstate, 0};
    pid_t pid = tracee->threads[0];
    struct user_regs_struct user;
    assert_int_equal(ptrace(PTRACE_GETREGS, pid, NULL, &user), 0);
    unsigned long long *gprs[GPRS] = {
        &user.rax, &user.rcx, &user.rdx, &user.rbx, &user.rsp, &user.rbp, &user.rsi, &user.rdi,
        &user.r8,  &user.r9,  &user.r10, &user.r11, &user.r12, &user.r13, &user.r14, &user.r15};
    for (size_t index = 0; index < GPRS; index++) {
        *gprs[index] = cpu->gprs[index];
    }
    user.rip = cpu->pc;
    user.eflags = cpu->flags;
    user.fs_base = cpu->fs_base;
    user.orig_rax = UINT64_MAX;
    assert_int_equal(ptrace(PTRACE_SETREGS, pid, NULL, &user), 0);
    if (!whole.iov_len) {
        whole.iov_len = sizeof xstate;
        assert_int_equal(ptrace(PTRACE_GETREGSET, pid, (void *)NT_X86_XSTATE, &whole), 0);
    }
    memcpy(xstate, cpu->xstate, sizeof cpu->xstate);
    assert_int_equal(ptrace(PTRACE_SETREGSET, pid, (void *)NT_X86_XSTATE, &whole), 0);
}

/* The end of the first mapping with this right. */
static uint64_t end_of(const struct memory *memory, enum right right) {
    uint64_t page = memory->spans[0].from;
    while (!(memory_rights(memory, page) & right)) {
        page += MEMORY_PAGE;
    }
    while (memory_rights(memory, page) & right) {
        page += MEMORY_PAGE;
    }
    return page;
}

TEST(generated_instructions_agree_with_the_processor) {
    struct tracee tracee = tracee_start((const char *[]){GUEST, NULL});
    struct image image;
    struct error error;
    tracee_capture(&tracee, &image);
    uint64_t code = end_of(image.memory, RIGHT_EXECUTE) - GUEST_CODE_SIZE + MEMORY_PAGE;
    uint64_t data = end_of(image.memory, RIGHT_WRITE) - GUEST_DATA_SIZE / 2;
    fill_code(&tracee, code);
    for (uint64_t at = data - MEMORY_PAGE; at < data + MEMORY_PAGE; at += 8) {
        assert_int_equal(pwrite(tracee.memory, &(uint64_t){random_word()}, 8, (off_t)at), 8);
    }
    image_free(&image);
    tracee_capture(&tracee, &image);
    struct library *library =
        must_have(library_new((struct subject){.memory = image.memory}, &error));
    size_t agreed[TREAT_UNSUPPORTED + 1] = {0};
    size_t faults = 0;
    size_t unencodable = 0;
    static bool mnemonics[ZYDIS_MNEMONIC_MAX_VALUE + 1];
    struct cpu cpu = image.threads[0];
    for (uint64_t pc = code; pc < code + (uint64_t)CASES * SPACING; pc += SPACING) {
        struct instruction instruction;
        instruction_decode(&instruction, image.memory, pc);
        if (instruction.treatment >= TREAT_IDENTIFY) {
            continue;
        }
        unencodable += library_find(library, pc, 1)->ops[0].kind == OP_INVALID;
        invent_state(&cpu, &instruction, data);
        impose(&tracee, &cpu);
        enum agreement agreement = tracee_compare_step(&tracee, library, &cpu);
        agreed[instruction.treatment] += agreement == AGREED;
        mnemonics[instruction.decoded.mnemonic] |= agreement == AGREED;
        faults += agreement == BOTH_FAULTED;
    }
    size_t kinds = 0;
    for (size_t index = 0; index < COUNT_OF(mnemonics); index++) {
        kinds += mnemonics[index];
    }
    for (size_t treatment = 0; treatment < TREAT_IDENTIFY; treatment++) {
        assert_true(agreed[treatment] > 0);
    }
    assert_true(kinds > 600 && faults > 0 && unencodable < CASES / 1000);
    library_free(library);
    image_free(&image);
    tracee_end(&tracee);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(generated_instructions_agree_with_the_processor)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
