/* Small parallel programs to simulate. */
#include "tests/simulator/guest.h"

#include <linux/futex.h>
#include <stdatomic.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

enum { THREADS = 1024, SLOTS = 4, CELLS = 48, LINE_WORDS = 8, PAGE = 4096 };

struct task {
    uint64_t thread;
    uint64_t count;
    uint64_t seed;
};

static _Atomic uint64_t total;
static _Atomic uint32_t lock;
static volatile uint64_t cells[THREADS * LINE_WORDS] __attribute__((aligned(64)));

static int64_t call(int64_t number, uint64_t a, uint64_t b, uint64_t c, uint64_t d) {
    register uint64_t fourth __asm__("r10") = d;
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(a), "S"(b), "d"(c), "r"(fourth)
                     : "rcx", "r11", "memory");
    return number;
}

static uint64_t mix(uint64_t value) {
    value *= UINT64_C(0x9e3779b97f4a7c15);
    return value ^ value >> 29;
}

static uint64_t work(uint64_t value) {
    for (uint64_t left = value % 8; left; left--) {
        value = mix(value);
    }
    return value + 1;
}

/* Figure 3.7 of Angepat's dissertation: two loads, the second through the first, and a store that
 * is executed after them but happens before. */
static uint64_t figure(struct task task) {
    static const uint64_t before = 100;
    static const uint64_t after = 200;
    static const uint64_t *volatile pointer = &before;
    if (task.thread == 1) {
        pointer = &after;
        return 0;
    }
    __asm__ volatile(".rept 40; pause; .endr");
    return *pointer;
}

static uint64_t atomic(struct task task) {
    uint64_t last = 0;
    for (int round = 0; round < GUEST_ROUNDS; round++) {
        task.seed = work(task.seed + last);
        last = ++total;
    }
    return last + (task.seed == 1);
}

static uint64_t barrier(struct task task) {
    uint64_t sum = 0;
    for (uint64_t round = 1; round <= GUEST_ROUNDS; round++) {
        cells[task.thread * LINE_WORDS + round % 2] = round;
        for (total++; total < round * task.count;) {
            __builtin_ia32_pause();
        }
        sum += cells[(task.thread + 1) % task.count * LINE_WORDS + round % 2] == round;
    }
    return sum * task.count;
}

static uint64_t critical(struct task task) {
    uint64_t last = 0;
    for (int round = 0; round < GUEST_ROUNDS; round++) {
        for (uint32_t mark = 1; atomic_exchange(&lock, mark | lock) != 0; mark = 3) {
            if (atomic_exchange(&lock, 3) == 0) {
                break;
            }
            call(SYS_futex, (uintptr_t)&lock, FUTEX_WAIT_PRIVATE, 3, 0);
        }
        last = cells[0] + 1;
        task.seed = cells[1] = work(task.seed + last);
        cells[0] = last;
        atomic_store(&lock, 0);
        call(SYS_futex, (uintptr_t)&lock, FUTEX_WAKE_PRIVATE, 1, 0);
    }
    return last;
}

static uint64_t fifo(struct task task) {
    volatile uint64_t *queue = &cells[task.thread / 2 * 2 * LINE_WORDS];
    volatile uint64_t *written = &queue[SLOTS];
    volatile uint64_t *read = &queue[LINE_WORDS];
    uint64_t right = 0;
    for (uint64_t item = 0; item < GUEST_ROUNDS; item++) {
        while (task.thread % 2 ? *written == item : item - *read == SLOTS) {
            __builtin_ia32_pause();
        }
        if (task.thread % 2) {
            right += queue[item % SLOTS] == work(task.seed + item);
            *read = item + 1;
        } else {
            queue[item % SLOTS] = work(task.seed + item);
            *written = item + 1;
        }
    }
    return right * task.count;
}

/* What it does, and where, depends on every value that it has read. */
static uint64_t race(struct task task) {
    static uint64_t (*volatile const steps[])(uint64_t) = {mix, work};
    for (uint64_t state = mix(task.seed + task.thread + 1);; state = mix(state) + 1) {
        volatile uint64_t *cell = &cells[(state >> 8) % CELLS];
        volatile uint8_t *from = (volatile uint8_t *)cells + (state >> 16) % (8 * CELLS);
        volatile uint8_t *to = (volatile uint8_t *)cells + (state >> 32) % (8 * CELLS);
        uint64_t count = state >> 58;
        switch (state % 11) {
        case 0:
            *cell = state;
            break;
        case 1:
            state += atomic_fetch_add((volatile _Atomic uint64_t *)cell, state);
            break;
        case 2:
            __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
            break;
        case 3:
            __asm__ volatile("repe cmpsb" : "+D"(to), "+S"(from), "+c"(count) : : "memory", "cc");
            state += count;
            break;
        case 4:
            __asm__ volatile(
                "vmovdqu (%0), %%ymm1; vpaddd %%ymm1, %%ymm7, %%ymm7; vmovdqu %%ymm7, (%1)"
                :
                : "r"(from), "r"(to)
                : "memory", "xmm1", "xmm7");
            break;
        case 5:
            __asm__ volatile("lock btcq %1, (%2); adc $0, %0"
                             : "+r"(state)
                             : "r"(count * 5), "r"(cell)
                             : "memory", "cc");
            break;
        case 6:
            state = steps[*from % 2](state);
            break;
        case 7:
            state += __builtin_ia32_rdtsc();
            break;
        default:
            state ^= *cell + *from;
            *to = (uint8_t)state;
        }
        /* In no true order is this other than 1, but a prophet may think so, and go far astray. */
        volatile uint64_t *own = &cells[(THREADS - 1 - task.thread % 64) * LINE_WORDS];
        *own = 1;
        state = state / *own + cells[(*own - 1) << 50];
        *own = task.count > 64;
    }
    __builtin_unreachable();
}

static uint64_t kernel(struct task task) {
    struct timespec times[2] = {0};
    struct timespec nap = {0, 1000000};
    uint64_t right = call(SYS_clock_gettime, CLOCK_MONOTONIC, (uintptr_t)&times[0], 0, 0) == 0;
    right += call(SYS_futex, (uintptr_t)&lock, FUTEX_WAIT_PRIVATE, 0, (uintptr_t)&nap) == -110;
    right += call(SYS_futex, (uintptr_t)&lock, FUTEX_WAIT_PRIVATE, 1, 0) == -11;
    right += call(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, (uintptr_t)&nap, 0) == 0;
    right += call(SYS_sched_yield, 0, 0, 0, 0) == 0;
    call(SYS_clock_gettime, CLOCK_MONOTONIC, (uintptr_t)&times[1], 0, 0);
    int64_t span_ns =
        (times[1].tv_sec - times[0].tv_sec) * 1000000000 + times[1].tv_nsec - times[0].tv_nsec;
    right += span_ns / 100000 == 20;
    volatile uint64_t *page =
        (uint64_t *)call(SYS_mmap, 0, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS);
    right += (*page += task.seed) == task.seed;
    right += call(SYS_madvise, (uintptr_t)page, PAGE, MADV_DONTNEED, 0) == 0 && *page == 0;
    return right + (call(SYS_munmap, (uintptr_t)page, PAGE, 0, 0) == 0);
}

static uint64_t count_in(volatile uint64_t *counter) {
    for (int round = 0; round < 100 * GUEST_ROUNDS; round++) {
        ++*counter;
    }
    return *counter;
}

static uint64_t false_sharing(struct task task) { return count_in(&cells[task.thread]); }

static uint64_t padded(struct task task) { return count_in(&cells[task.thread * LINE_WORDS]); }

static uint64_t fault(struct task task) {
    switch (task.seed) {
    case GUEST_DIVIDES:
        return task.count / cells[0];
    case GUEST_READS:
        return *(volatile uint64_t *)(cells[0] + 0x123456789000);
    case GUEST_WRITES_CODE:
        return *(volatile uint8_t *)(uintptr_t)figure = 0;
    case GUEST_JUMPS:
        return ((uint64_t(*)(void))(uintptr_t)cells)();
    case GUEST_HALTS:
        __asm__ volatile("hlt");
        return 0;
    default:
        return (uint64_t)call(SYS_open, (uintptr_t) "/", 0, 0, 0);
    }
}

static void add_to_pair(volatile unsigned __int128 *pair) {
    uint64_t low = 0;
    uint64_t high = 0;
    for (;;) {
        uint8_t done;
        __asm__ volatile("lock cmpxchg16b %3"
                         : "=@ccz"(done), "+a"(low), "+d"(high), "+m"(*pair)
                         : "b"(low + 1), "c"(high + 1));
        if (done) {
            return;
        }
    }
}

/* Adds to a counter of each size, and to one under a spin lock. Returns how many are right at the
 * end. */
static uint64_t hammer(struct task task) {
    static struct {
        volatile unsigned __int128 pair;
        _Atomic uint64_t eight;
        _Atomic uint32_t four;
        _Atomic uint16_t two;
        _Atomic uint8_t one;
        volatile uint64_t plain;
        volatile uint8_t astray[9];
    } sums;
    for (uint64_t round = 0; round < task.seed; round++) {
        sums.one++;
        sums.two++;
        sums.four++;
        sums.eight++;
        add_to_pair(&sums.pair);
        __asm__ volatile("lock incw 1(%0)" : : "r"(sums.astray) : "memory", "cc");
        while (atomic_exchange(&lock, 1)) {
            __builtin_ia32_pause();
        }
        sums.plain++;
        atomic_store_explicit(&lock, 0, memory_order_release);
    }
    uint64_t all = task.seed * task.count;
    return ++total < task.count
               ? 0
               : (sums.one == (uint8_t)all) + (sums.two == (uint16_t)all) + (sums.four == all) +
                     (sums.eight == all) + (sums.pair == ((unsigned __int128)all << 64 | all)) +
                     (sums.astray[1] + 256 * sums.astray[2] == (uint16_t)all) + (sums.plain == all);
}

static uint64_t copy(struct task task) {
    for (; task.thread < 2 && task.seed; task.seed--) {
        total++;
    }
    for (uint64_t round = 0;; round++) {
        volatile uint64_t *from =
            &cells[task.thread * THREADS + round * LINE_WORDS % (THREADS / 2)];
        volatile uint64_t *to = from + THREADS / 2;
        uint64_t count = LINE_WORDS;
        __asm__ volatile("rep movsq" : "+D"(to), "+S"(from), "+c"(count) : : "memory");
        for (uint64_t left = 20 + mix(round + task.thread) % 20; left; left--) {
            __asm__ volatile("nop");
        }
    }
    __builtin_unreachable();
}

__attribute__((noreturn, force_align_arg_pointer)) void
_start(uint64_t thread, uint64_t count, enum pattern pattern, uint64_t seed) {
    static uint64_t (*const patterns[])(struct task) = {figure, atomic, barrier, critical,
                                                        fifo,   race,   kernel,  false_sharing,
                                                        padded, fault,  hammer,  copy};
    call(SYS_exit, patterns[pattern]((struct task){thread, count, seed}), 0, 0, 0);
    __builtin_unreachable();
}

/* Room for generated instructions, at the end of the code, and for their data. */
__attribute__((used)) static uint8_t data[GUEST_DATA_SIZE];
__asm__(".pushsection .text.zz, \"ax\"; .space 1 << 20; .popsection");
