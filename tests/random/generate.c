#include "tests/programs/util.h"
#include "tests/random/plan.h"

enum { MAX_OPEN = 3 };

struct generator {
    struct plan *plan;
    uint64_t state;
    bool patient;
    int received;                    /* messages before this one have their DO_RECEIVE */
    int open[MAX_WORKERS][MAX_OPEN]; /* each worker's stack of regions */
    int depth[MAX_WORKERS];
};

static int below(struct generator *self, int bound) {
    self->state = plan_mix(self->state);
    return (int)(self->state % (uint64_t)bound);
}

static bool one_in(struct generator *self, int odds) { return below(self, odds) == 0; }

static struct step *add(struct generator *self, int worker, enum action action, int object) {
    CHECK(self->plan->step_count < MAX_STEPS);
    struct step *step = &self->plan->steps[self->plan->step_count++];
    *step = (struct step){.action = action, .worker = worker, .object = object};
    if (one_in(self, 2)) {
        step->form = FORM_TRY + below(self, self->patient ? 3 : 2);
    }
    return step;
}

static void end_region(struct generator *self, int worker) {
    add(self, worker, DO_END, self->open[worker][--self->depth[worker]]);
}

/* Regions open and close anywhere, so they nest in any order and overlap locks and waits. */
static void add_filler(struct generator *self, int worker) {
    int choice = below(self, 16);
    if (choice < 4 && self->depth[worker] < MAX_OPEN) {
        int region = below(self, REGIONS);
        self->open[worker][self->depth[worker]++] = region;
        add(self, worker, DO_BEGIN, region);
    } else if (choice < 8 && self->depth[worker] > 0) {
        end_region(self, worker);
    } else if (choice == 8) {
        add(self, worker, one_in(self, 4) ? DO_SLEEP : DO_COMPUTE, below(self, 200));
    } else if (choice == 9) {
        /* A few outlast the slack, so that the timer holds a thread back. */
        add(self, worker, DO_COMPUTE, below(self, one_in(self, 25) ? 2500 : 20));
    }
}

static void add_critical_section(struct generator *self, int worker) {
    int held[MAX_LOCKS], count = 0, locks = self->plan->locks;
    for (int lock = below(self, locks); lock < locks; lock += 1 + below(self, locks)) {
        held[count++] = lock;
        add(self, worker, DO_LOCK, lock)->shares = one_in(self, 2);
        add_filler(self, worker);
    }
    while (count > 0) {
        int index = below(self, count);
        add(self, worker, DO_UNLOCK, held[index]);
        held[index] = held[--count];
    }
}

static void add_send(struct generator *self, int worker) {
    struct plan *plan = self->plan;
    struct message *message = &plan->messages[plan->message_count];
    message->carrier = below(self, CARRIERS);
    message->receiver = (worker + 1 + below(self, plan->workers - 1)) % plan->workers;
    message->condition = below(self, CONDITIONS);
    add(self, worker, DO_SEND, plan->message_count++);
}

static void add_receive(struct generator *self) {
    int index = self->received++;
    add(self, self->plan->messages[index].receiver, DO_RECEIVE, index);
}

static void add_episode(struct generator *self) {
    struct plan *plan = self->plan;
    int worker = below(self, plan->workers), choice = below(self, 20);
    add_filler(self, worker);
    if (choice == 0) {
        for (int each = 0; each < plan->workers; each++) {
            add(self, each, DO_MEET, 0);
        }
    } else if (choice < 5 && plan->message_count < MAX_MESSAGES) {
        add_send(self, worker);
    } else if (choice < 10 && self->received < plan->message_count) {
        add_receive(self);
    } else {
        add_critical_section(self, worker);
    }
}

void plan_generate(struct plan *plan, uint64_t seed) {
    struct generator self = {.plan = plan, .state = seed};
    plan->message_count = plan->step_count = 0;
    plan->workers = 2 + below(&self, MAX_WORKERS - 1);
    plan->processes = one_in(&self, 10) ? 2 + below(&self, plan->workers - 1) : 1;
    plan->locks = CONDITIONS + below(&self, MAX_LOCKS - CONDITIONS + 1);
    for (int lock = 0; lock < plan->locks; lock++) {
        plan->lock_kinds[lock] = lock < CONDITIONS ? LOCK_MUTEX : below(&self, LOCK_KINDS);
    }
    /* Rare, because a deadlock that cannot be proved lasts up to a second. */
    self.patient = one_in(&self, 100);
    for (int episodes = 10 + below(&self, 70); episodes > 0; episodes--) {
        add_episode(&self);
    }
    while (self.received < plan->message_count) {
        add_receive(&self);
    }
    for (int worker = 0; worker < plan->workers; worker++) {
        while (self.depth[worker] > 0) {
            end_region(&self, worker);
        }
    }
}
