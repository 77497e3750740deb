/* Sleeps in known ways, with thread records like the runtime's. */
#include "tests/bpf/subject.h"

#include "common/thread_layout.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096 };

struct record {
    uint64_t unrelated;
    volatile uint32_t id;
    volatile bool waiting;
    volatile bool in_program;
};

static __thread struct record *volatile self;
static struct record main_record = {.id = SUBJECT_MAIN}, peer_record = {.id = SUBJECT_PEER};
static struct subject_report report;
static _Atomic long sleeps;
static _Atomic uint32_t word;
static pthread_t main_thread, peer;
static int main_call; /* reads as the number of the call in which the main thread sleeps */
static int channel[2];

static void require(bool condition) {
    if (!condition) {
        exit(SUBJECT_UNABLE);
    }
}

static long switches(void) {
    struct rusage usage;
    getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_nvcsw;
}

static void enter_program(void) {
    sleeps -= switches();
    self->in_program = true;
}

static void leave_program(void) {
    self->in_program = false;
    sleeps += switches();
}

static void nap(void) { nanosleep(&(struct timespec){.tv_nsec = SUBJECT_NAP_NS}, NULL); }

static void nap_in_program(void) {
    enter_program();
    nap();
    leave_program();
}

static void futex(int operation, uint32_t value) {
    syscall(SYS_futex, &word, operation | FUTEX_PRIVATE_FLAG, value, NULL);
}

/* Returns a nap after the main thread has left its core in that call, or in none if it is -1. */
static void await_sleep(long call) {
    char text[32] = "running";
    while (text[0] == 'r' || strtol(text, NULL, 10) != call) {
        require(pread(main_call, text, sizeof text - 1, 0) > 0);
        nap();
    }
}

static void share_one_core(void) {
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET(sched_getcpu(), &cores);
    require(sched_setaffinity(0, sizeof cores, &cores) == 0);
}

static void *run_peer(void *routine) {
    self = &peer_record;
    ((void (*)(void))routine)();
    return NULL;
}

static void start_peer(void (*routine)(void)) {
    require(pthread_create(&peer, NULL, run_peer, (void *)routine) == 0);
}

static void wake_futex(void) {
    await_sleep(SYS_futex);
    self->waiting = true; /* a waker counts in any state */
    futex(FUTEX_WAKE, 1);
}

static void scene_futex(void) {
    volatile uint64_t canary = SUBJECT_CANARY;
    start_peer(wake_futex);
    enter_program();
    long call = SYS_futex;
    __asm__ volatile("lea 3(%[pattern]), %%rbx\n lea 8(%[pattern]), %%r8\n"
                     "lea 12(%[pattern]), %%r12\n lea 13(%[pattern]), %%r13\n"
                     "lea 14(%[pattern]), %%r14\n lea 15(%[pattern]), %%r15\n"
                     "xor %%r10d, %%r10d\n syscall\n"
                     "1: lea 1b(%%rip), %%rcx\n mov %%rcx, %[ip]\n mov %%rsp, %[sp]"
                     : "+a"(call), [ip] "=m"(report.ip), [sp] "=m"(report.sp)
                     : "D"(&word), "S"(FUTEX_WAIT_PRIVATE),
                       "d"(0), [pattern] "r"((uint64_t)SUBJECT_PATTERN)
                     : "rbx", "rcx", "r8", "r10", "r11", "r12", "r13", "r14", "r15", "memory");
    leave_program();
    (void)canary;
}

static void write_channel(void) {
    await_sleep(SYS_read);
    require(write(channel[1], "", 1) == 1);
}

/* Into a buffer on the stack with a page that is not there yet. */
static void read_channel(void) {
    struct {
        char buffer[2 * PAGE];
        volatile uint64_t canary;
    } frame;
    frame.canary = SUBJECT_CANARY;
    madvise(frame.buffer + -(uintptr_t)frame.buffer % PAGE, PAGE, MADV_DONTNEED);
    enter_program();
    require(read(channel[0], frame.buffer, 1) == 1);
    leave_program();
}

static void scene_read(void) {
    start_peer(write_channel);
    read_channel();
}

/* The child has the same record at the same address, sleeps, and then wakes its parent. */
static void scene_second_process(void) {
    if (fork() == 0) {
        self->id = SUBJECT_PEER;
        nap_in_program();
        write_channel();
        _exit(0);
    }
    read_channel();
    wait(NULL);
}

static void scene_second_program(void) {
    if (fork() == 0) {
        self->id = SUBJECT_PEER;
        await_sleep(SYS_read);
        dup2(channel[1], STDOUT_FILENO);
        execlp("sh", "sh", "-c", "sleep 0.01; printf x", NULL);
        _exit(1);
    }
    read_channel();
    wait(NULL);
}

/* Takes the timer's interrupts in its own code, in a string instruction and in the kernel. */
static void keep_busy(void) {
    static char block[1 << 20];
    int zeroes = open("/dev/zero", O_RDONLY);
    while (word < SUBJECT_NAPS) {
        if (word % 3 == 1) {
            void *to = block;
            size_t count = sizeof block;
            __asm__ volatile("rep stosb" : "+D"(to), "+c"(count) : "a"(0) : "memory");
        } else if (word % 3 == 2) {
            require(read(zeroes, block, sizeof block) > 0);
        }
    }
}

static void scene_timer(void) {
    share_one_core();
    start_peer(keep_busy);
    for (; word < SUBJECT_NAPS; word++) {
        nap_in_program();
    }
}

static void ignore(int number) { (void)number; }

static void send_signal(void) {
    await_sleep(SYS_pause);
    pthread_kill(main_thread, SIGUSR1);
}

static void scene_signal(void) {
    signal(SIGUSR1, ignore);
    start_peer(send_signal);
    enter_program();
    pause();
    leave_program();
}

static int faults;
static struct uffdio_range missing_page;

static void supply_page(void) {
    struct uffd_msg fault;
    require(read(faults, &fault, sizeof fault) > 0);
    await_sleep(-1);
    require(ioctl(faults, UFFDIO_ZEROPAGE, &(struct uffdio_zeropage){.range = missing_page}) == 0);
}

static void scene_fault(void) {
    volatile char *page = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    missing_page = (struct uffdio_range){.start = (uintptr_t)page, .len = PAGE};
    struct uffdio_register watch = {.range = missing_page, .mode = UFFDIO_REGISTER_MODE_MISSING};
    faults = (int)syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);
    require(ioctl(faults, UFFDIO_API, &(struct uffdio_api){.api = UFFD_API}) == 0 &&
            ioctl(faults, UFFDIO_REGISTER, &watch) == 0);
    start_peer(supply_page);
    enter_program();
    (void)*page;
    leave_program();
}

static void yield_and_exit(void) {
    self->in_program = true;
    for (int i = 0; i < 20; i++) {
        sched_yield();
    }
    word = 1;
}

static void scene_nothing(void) {
    nap();
    self->waiting = true;
    nap_in_program();
    *self = (struct record){.id = 0};
    nap_in_program();
    self = NULL;
    nap();
    self = &main_record;
    self->id = SUBJECT_MAIN;
    share_one_core();
    start_peer(yield_and_exit);
    enter_program();
    while (!word) {
    }
    leave_program();
}

static uint32_t turns;

static void take_turns(void) {
    enter_program();
    for (uint32_t turn = self == &peer_record; turn < turns; turn += 2) {
        while (word != turn) {
            futex(FUTEX_WAIT, turn - 1);
        }
        word++;
        futex(FUTEX_WAKE, 1);
    }
    leave_program();
}

/* On two cores, some of these wakings overtake the switch. */
static void scene_turns(void) {
    turns = 20 * 1000;
    start_peer(take_turns);
    take_turns();
}

static void scene_flood(void) {
    share_one_core();
    turns = 400 * 1000;
    start_peer(take_turns);
    take_turns();
}

static __attribute__((noinline)) void nap_at_depth(size_t depth) {
    volatile char frame[16 * depth + 1];
    frame[0] = 0;
    enter_program();
    /* The depth rides in an argument that the call ignores. */
    syscall(SYS_nanosleep, &(struct timespec){.tv_nsec = 20 * 1000}, NULL, depth);
    leave_program();
    (void)frame[0];
}

static void scene_depths(void) {
    for (size_t i = 0; i < 1000; i++) {
        nap_at_depth(i % 100);
    }
}

static const struct {
    const char *name;
    void (*play)(void);
} scenes[] = {
    {"futex", scene_futex},
    {"read", scene_read},
    {"second process", scene_second_process},
    {"timer", scene_timer},
    {"signal", scene_signal},
    {"fault", scene_fault},
    {"nothing", scene_nothing},
    {"turns", scene_turns},
    {"flood", scene_flood},
    {"depths", scene_depths},
    {"second program", scene_second_program},
};

int main(int argc, char **argv) {
    alarm(30);
    self = &main_record;
    main_thread = pthread_self();
    main_call = open("/proc/thread-self/syscall", O_RDONLY);
    require(argc == 2 && main_call >= 0 && pipe(channel) == 0);
    struct thread_layout layout = {
        .record = (intptr_t)&self - (intptr_t)__builtin_thread_pointer(),
        .id = offsetof(struct record, id),
        .in_program = offsetof(struct record, in_program),
        .waiting = offsetof(struct record, waiting),
    };
    char go;
    require(write(STDOUT_FILENO, &layout, sizeof layout) > 0 && read(STDIN_FILENO, &go, 1) == 1);
    for (size_t i = 0; i < sizeof scenes / sizeof *scenes; i++) {
        if (strcmp(argv[1], scenes[i].name) == 0) {
            scenes[i].play();
        }
    }
    if (peer) {
        pthread_join(peer, NULL);
    }
    nap(); /* a further event sends a wait whose end the kernel did not report */
    report.sleeps = sleeps;
    return write(STDOUT_FILENO, &report, sizeof report) < 0;
}
