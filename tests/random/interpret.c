/* random_program FIRST COUNT: runs the programs of COUNT seeds, and prints each seed's result. */
#include "tests/programs/processes.h"
#include "tests/random/plan.h"

#include <inttypes.h>

#define PATIENCE_NS (100 * US)

struct lock {
    union {
        pthread_mutex_t mutex;
        pthread_rwlock_t rwlock;
        sem_t pool;
    };
    volatile uint64_t sum;
    atomic_int holders;
};

struct mailbox {
    sem_t posted;
    pthread_cond_t signalled;
    bool sent;
    uint64_t value;
};

/* The same addresses hold other kinds of object for the next seed. */
static struct world {
    struct lock locks[MAX_LOCKS];
    struct mailbox mailboxes[MAX_MESSAGES];
    pthread_cond_t conditions[CONDITIONS];
    pthread_barrier_t barrier;
    uint64_t shown[2][MAX_WORKERS], results[MAX_WORKERS];
    atomic_int serial_threads;
} * world;

struct actor {
    int id, meetings;
    uint64_t value;
    uint64_t seen[MAX_LOCKS]; /* each sum when its lock was taken */
    bool writes[MAX_LOCKS];
};

static struct plan plan;
static int process;

/* One attempt in this form. Each returns zero or an error number. */
static int attempt_mutex(pthread_mutex_t *mutex, enum form form, const struct timespec *until) {
    return form == FORM_PLAIN ? pthread_mutex_lock(mutex)
           : form == FORM_TRY ? pthread_mutex_trylock(mutex)
                              : pthread_mutex_timedlock(mutex, until);
}

static int attempt_read(pthread_rwlock_t *lock, enum form form, const struct timespec *until) {
    return form == FORM_PLAIN ? pthread_rwlock_rdlock(lock)
           : form == FORM_TRY ? pthread_rwlock_tryrdlock(lock)
                              : pthread_rwlock_timedrdlock(lock, until);
}

static int attempt_write(pthread_rwlock_t *lock, enum form form, const struct timespec *until) {
    return form == FORM_PLAIN ? pthread_rwlock_wrlock(lock)
           : form == FORM_TRY ? pthread_rwlock_trywrlock(lock)
                              : pthread_rwlock_timedwrlock(lock, until);
}

static int attempt_semaphore(sem_t *semaphore, enum form form, const struct timespec *until) {
    int result = form == FORM_PLAIN ? sem_wait(semaphore)
                 : form == FORM_TRY ? sem_trywait(semaphore)
                                    : sem_timedwait(semaphore, until);
    return result == 0 ? 0 : errno == EAGAIN ? EBUSY : errno;
}

static int attempt_lock(const struct step *step, enum form form, const struct timespec *until) {
    struct lock *lock = &world->locks[step->object];
    switch (plan.lock_kinds[step->object]) {
    case LOCK_MUTEX:
        return attempt_mutex(&lock->mutex, form, until);
    case LOCK_RWLOCK:
        return (step->shares ? attempt_read : attempt_write)(&lock->rwlock, form, until);
    default:
        return attempt_semaphore(&lock->pool, form, until);
    }
}

static int attempt_receive(const struct step *step, enum form form, const struct timespec *until) {
    const struct message *message = &plan.messages[step->object];
    struct mailbox *mailbox = &world->mailboxes[step->object];
    if (message->carrier == BY_SEMAPHORE) {
        return attempt_semaphore(&mailbox->posted, form, until);
    }
    pthread_mutex_t *mutex = &world->locks[message->condition].mutex;
    pthread_cond_t *cond = message->carrier == BY_SIGNAL ? &mailbox->signalled
                                                         : &world->conditions[message->condition];
    int result = 0;
    OK(pthread_mutex_lock(mutex));
    while (!mailbox->sent && result == 0) {
        result = form == FORM_PLAIN ? pthread_cond_wait(cond, mutex)
                 : form == FORM_TRY ? EBUSY
                                    : pthread_cond_timedwait(cond, mutex, until);
    }
    CHECK_EQ(world->locks[message->condition].holders, 0);
    OK(pthread_mutex_unlock(mutex));
    return result;
}

static void persist(int (*attempt)(const struct step *, enum form, const struct timespec *),
                    const struct step *step) {
    for (enum form form = step->form;; form = form == FORM_PATIENT ? form : FORM_PLAIN) {
        struct timespec until = {0};
        if (form >= FORM_TIMED) {
            until = deadline(CLOCK_REALTIME, PATIENCE_NS);
        }
        int result = attempt(step, form, &until);
        if (result == 0) {
            return;
        }
        CHECK(form != FORM_PLAIN);
        CHECK_EQ(result, form == FORM_TRY ? EBUSY : ETIMEDOUT);
        CHECK(form == FORM_TRY || now_ns(CLOCK_REALTIME) >= to_ns(until));
    }
}

static void do_compute(UNUSED struct actor *self, const struct step *step) {
    burn(step->object * US);
}

static void do_sleep(UNUSED struct actor *self, const struct step *step) { nap(step->object * US); }

#define MARK(marker, region)                                                                       \
    switch (region) {                                                                              \
    case 0:                                                                                        \
        marker("r0");                                                                              \
        break;                                                                                     \
    case 1:                                                                                        \
        marker("r1");                                                                              \
        break;                                                                                     \
    case 2:                                                                                        \
        marker("r2");                                                                              \
        break;                                                                                     \
    default:                                                                                       \
        marker("r3");                                                                              \
    }

static void do_begin(UNUSED struct actor *self, const struct step *step) {
    MARK(WARP_BEGIN, step->object)
}

static void do_end(UNUSED struct actor *self, const struct step *step) {
    MARK(WARP_END, step->object)
}

static void do_lock(struct actor *self, const struct step *step) {
    struct lock *lock = &world->locks[step->object];
    enum lock_kind kind = plan.lock_kinds[step->object];
    bool writes = kind == LOCK_MUTEX || (kind == LOCK_RWLOCK && !step->shares);
    persist(attempt_lock, step);
    int holders = ++lock->holders;
    CHECK(holders <= (writes ? 1 : kind == LOCK_SEMAPHORE ? POOL_SIZE : MAX_WORKERS));
    self->writes[step->object] = writes;
    self->seen[step->object] = lock->sum;
}

static void do_unlock(struct actor *self, const struct step *step) {
    struct lock *lock = &world->locks[step->object];
    enum lock_kind kind = plan.lock_kinds[step->object];
    CHECK_EQ(lock->sum, self->seen[step->object]);
    if (self->writes[step->object]) {
        lock->sum = self->seen[step->object] + self->value;
    }
    lock->holders--;
    OK(kind == LOCK_MUTEX    ? pthread_mutex_unlock(&lock->mutex)
       : kind == LOCK_RWLOCK ? pthread_rwlock_unlock(&lock->rwlock)
                             : sem_post(&lock->pool));
}

static void notify(const struct message *message, struct mailbox *mailbox) {
    OK(message->carrier == BY_SIGNAL
           ? pthread_cond_signal(&mailbox->signalled)
           : pthread_cond_broadcast(&world->conditions[message->condition]));
}

static void do_send(struct actor *self, const struct step *step) {
    const struct message *message = &plan.messages[step->object];
    struct mailbox *mailbox = &world->mailboxes[step->object];
    pthread_mutex_t *mutex = &world->locks[message->condition].mutex;
    mailbox->value = self->value;
    if (message->carrier == BY_SEMAPHORE) {
        OK(sem_post(&mailbox->posted));
        return;
    }
    bool under_lock = step->form == FORM_PLAIN;
    OK(pthread_mutex_lock(mutex));
    mailbox->sent = true;
    if (under_lock) {
        notify(message, mailbox);
    }
    OK(pthread_mutex_unlock(mutex));
    if (!under_lock) {
        notify(message, mailbox);
    }
}

static void do_receive(struct actor *self, const struct step *step) {
    persist(attempt_receive, step);
    self->value ^= world->mailboxes[step->object].value;
}

static void do_meet(struct actor *self, UNUSED const struct step *step) {
    uint64_t *shown = world->shown[self->meetings++ % 2];
    shown[self->id] = self->value;
    world->serial_threads += meet(&world->barrier);
    self->value ^= shown[(self->id + 1) % plan.workers];
}

static void act(int thread) {
    static void (*const actions[ACTIONS])(struct actor *, const struct step *) = {
        [DO_COMPUTE] = do_compute, [DO_SLEEP] = do_sleep,     [DO_BEGIN] = do_begin,
        [DO_END] = do_end,         [DO_LOCK] = do_lock,       [DO_UNLOCK] = do_unlock,
        [DO_SEND] = do_send,       [DO_RECEIVE] = do_receive, [DO_MEET] = do_meet};
    struct actor self = {.id = thread * plan.processes + process};
    for (int i = 0; i < plan.step_count; i++) {
        if (plan.steps[i].worker == self.id) {
            self.value = plan_mix(self.value + i);
            actions[plan.steps[i].action](&self, &plan.steps[i]);
        }
    }
    world->results[self.id] = self.value;
}

static void run_process(int id) {
    process = id;
    run_workers((plan.workers - id + plan.processes - 1) / plan.processes, act);
}

/* Zeroed mutexes, rwlocks and condition variables are private ones, ready for use. */
static void create_world(bool shared) {
    memset(world, 0, sizeof *world);
    for (int i = 0; i < plan.locks; i++) {
        if (plan.lock_kinds[i] == LOCK_SEMAPHORE) {
            OK(sem_init(&world->locks[i].pool, shared, POOL_SIZE));
        } else if (shared && plan.lock_kinds[i] == LOCK_RWLOCK) {
            share_rwlock(&world->locks[i].rwlock);
        } else if (shared) {
            share_mutex(&world->locks[i].mutex, PTHREAD_MUTEX_STALLED);
        }
    }
    for (int i = 0; i < plan.message_count; i++) {
        OK(sem_init(&world->mailboxes[i].posted, shared, 0));
        if (shared) {
            share_cond(&world->mailboxes[i].signalled);
        }
    }
    for (int i = 0; shared && i < CONDITIONS; i++) {
        share_cond(&world->conditions[i]);
    }
    if (shared) {
        share_barrier(&world->barrier, plan.workers);
    } else {
        OK(pthread_barrier_init(&world->barrier, NULL, plan.workers));
    }
}

static uint64_t result_of(uint64_t seed) {
    plan_generate(&plan, seed);
    create_world(plan.processes > 1);
    if (plan.processes > 1) {
        fork_workers(plan.processes, run_process);
    } else {
        run_process(0);
    }
    uint64_t result = world->serial_threads;
    for (int i = 0; i < plan.workers; i++) {
        result = plan_mix(result ^ world->results[i]);
    }
    for (int i = 0; i < plan.locks; i++) {
        result = plan_mix(result ^ world->locks[i].sum);
    }
    return result;
}

int main(int argc, char **argv) {
    CHECK_EQ(argc, 3);
    uint64_t first = strtoull(argv[1], NULL, 10), count = strtoull(argv[2], NULL, 10);
    world = shared_memory(sizeof *world);
    for (uint64_t seed = first; seed < first + count; seed++) {
        /* Unbuffered and in two parts, so that a hang leaves its seed as the last word. */
        dprintf(STDOUT_FILENO, "seed %" PRIu64, seed);
        dprintf(STDOUT_FILENO, " gives %016" PRIx64 "\n", result_of(seed));
    }
}
