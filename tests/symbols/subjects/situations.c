/* Stacks that are hard to follow. The first argument names one. */
#include "shared.h"

#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

static volatile long sink;

static APART void with_array(size_t size) {
    volatile char array[size];
    volatile char aligned[64] __attribute__((aligned(64)));
    array[size - 1] = aligned[0] = 1;
    sink = array[size - 1] + aligned[0];
}

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static APART void everywhere(char **words) {
    int numbers[] = {3, 1, 2};
    struct timespec now;
    STOP();
    with_array(strlen(words[0]));
    qsort(numbers, 3, sizeof *numbers, compare);
    clock_gettime(CLOCK_MONOTONIC, &now);
    sink = read(-1, numbers, 1);
    STOP();
}

static void on_signal(int number) {
    STOP();
    sink = number;
    STOP();
    _exit(0);
}

/* The fault is at its first instruction, where the address before is another function's. */
static APART __attribute__((naked)) void faults(void) { __asm__("ud2"); }

static APART void interrupted(__attribute__((unused)) char **words) {
    signal(SIGILL, on_signal);
    faults();
    STAY();
}

static void *worker(void *main_thread) {
    pthread_join((pthread_t)main_thread, NULL);
    STOP();
    return NULL;
}

static APART void orphan(__attribute__((unused)) char **words) {
    pthread_t thread;
    pthread_create(&thread, NULL, worker, (void *)pthread_self());
    pthread_exit(NULL);
}

/* NOLINTNEXTLINE(misc-no-recursion) */
static APART void recurse(long depth) {
    if (depth > 1) {
        recurse(depth - 1);
    } else {
        STOP();
    }
    sink = depth;
}

static APART void deep(char **words) {
    recurse(strtol(words[1], NULL, 10));
    STAY();
}

static APART void called_back(void) { STOP(); }

static APART void generated(__attribute__((unused)) char **words) {
    /* int3; push %rax; call *%rdi; pop %rax; ret */
    static const unsigned char code[] = {0xcc, 0x50, 0xff, 0xd7, 0x58, 0xc3};
    void *page = mmap(NULL, sizeof code, PROT_READ | PROT_WRITE | PROT_EXEC,
                      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(page, code, sizeof code);
    ((void (*)(void (*)(void)))page)(called_back);
    STAY();
}

static APART void plugins(char **words) {
    STOP();
    while (*++words) {
        void *plugin = dlopen(*words, RTLD_NOW);
        ((void (*)(void))dlsym(plugin, "plugin_entry"))();
        dlclose(plugin);
        STOP();
    }
}

static APART void replaced(char **words) {
    STOP();
    execv(words[1], words + 1);
    STAY();
}

static APART void deleted(char **words) {
    unlink(words[1]);
    STOP();
}

static APART void diverted(void **(*divert)(void **)) {
    void **table = divert((void **)__builtin_frame_address(0) + 1);
    /* Unlike a real stub's, this one's rule finds its table through the caller's rbx. */
    __asm__ volatile("xchg %0, %%rbx\n\tint3\n\tnop\n\txchg %0, %%rbx" : "+a"(table)::"memory");
}

static APART void hooked(char **words) {
    diverted((void **(*)(void **))dlsym(dlopen(words[1], RTLD_NOW), "divert")); /* hooked call */
    sink = 1;
}

int main(__attribute__((unused)) int count, char **arguments) {
    static const struct {
        const char *name;
        void (*run)(char **);
    } situations[] = {{"everywhere", everywhere}, {"interrupted", interrupted},
                      {"orphan", orphan},         {"deep", deep},
                      {"generated", generated},   {"plugins", plugins},
                      {"replaced", replaced},     {"deleted", deleted},
                      {"hooked", hooked}};
    for (size_t i = 0; i < sizeof situations / sizeof *situations; i++) {
        if (strcmp(arguments[1], situations[i].name) == 0) {
            situations[i].run(arguments + 1);
        }
    }
    return 0;
}
