#include "tests/simulator/scenario.h"

#include "simulator/census.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define STACKS UINT64_C(0x100000000000)

struct image scenario_image(const struct tracee *guest, struct scenario what) {
    struct image image;
    tracee_capture(guest, &image);
    struct image many;
    struct error error;
    assert_true(image_init(&many, what.threads, &error));
    memory_free(many.memory);
    many.memory = image.memory;
    image.memory = NULL;
    assert_true(memory_set_rights(many.memory, STACKS, (uint64_t)what.threads * MEMORY_PAGE,
                                  RIGHT_READ | RIGHT_WRITE));
    for (uint64_t thread = 0; thread < what.threads; thread++) {
        many.threads[thread] =
            (struct cpu){.pc = image.threads[0].pc,
                         .gprs = {[GPR_SP] = STACKS + (thread + 1) * MEMORY_PAGE - 8,
                                  [GPR_DI] = thread,
                                  [GPR_SI] = what.threads,
                                  [GPR_DX] = what.pattern,
                                  [GPR_CX] = what.seed}};
    }
    image_free(&image);
    return many;
}

/* Each is left out now and then. */
static void draw_details(struct machine *machine, uint64_t *dice) {
    unsigned *few[] = {&machine->float_add, &machine->vector, &machine->call_interval,
                       &machine->divide_interval};
    unsigned *features[] = {&machine->fusion, &machine->move_elimination, &machine->memory_renaming,
                            &machine->atomic_overlap};
    for (size_t index = 0; index < COUNT_OF(few); index++) {
        *few[index] = (unsigned)draw(dice, 4);
        *features[index] = (unsigned)draw(dice, 2);
    }
    for (size_t kind = 0; kind < PORTS; kind++) {
        machine->ports[kind] = (unsigned)draw(dice, 3);
    }
    for (size_t level = 0; level < LEVELS; level++) {
        machine->bandwidths[level] = 5000 * (unsigned)draw(dice, 3);
    }
    machine->history = 20 * (unsigned)draw(dice, 3);
    machine->tenure = 30 * (unsigned)draw(dice, 4);
    machine->atomic_tenure = 30 * (unsigned)draw(dice, 4);
    machine->scaled_index = (unsigned)draw(dice, 2);
    machine->scheduler = (unsigned)draw(dice, 8);
    machine->tlb = (struct tlb_shape){4, 4 * (unsigned)draw(dice, 2), 5, 30, 10, 2};
}

struct machine scenario_machine(uint64_t *dice) {
    struct machine machine = machine_atom(1);
    unsigned *sizes[] = {&machine.width, &machine.load_queue, &machine.store_queue, &machine.misses,
                         &machine.cores_per_tile};
    for (size_t index = 0; index < COUNT_OF(sizes); index++) {
        *sizes[index] = 1 + (unsigned)draw(dice, 8);
    }
    machine.rob = draw(dice, 4) ? 1 + (unsigned)draw(dice, 200) : 0;
    machine.l1i.size = machine.l1d.size = 512;
    machine.l2.size = draw(dice, 3) ? 1024 : 0;
    machine.prefetch = machine.l2.size ? (unsigned)draw(dice, 20) : 0;
    machine.llc.size = 2048 << draw(dice, 4);
    machine.protocol = (unsigned)draw(dice, 3);
    machine.directory_only = draw(dice, 4) == 0;
    machine.hop_latency = (unsigned)draw(dice, 3);
    machine.dram_controllers = 1U << draw(dice, 3);
    if (draw(dice, 3)) {
        draw_details(&machine, dice);
    }
    return machine;
}

uint64_t scenario_answer(const struct simulated *simulated) {
    uint64_t largest = 0;
    assert_int_equal(simulated->outcome.ending, ENDING_IDLE);
    for (size_t index = 0; index < simulated->image.thread_count; index++) {
        uint64_t answer = simulated->image.threads[index].gprs[GPR_DI];
        largest = answer > largest ? answer : largest;
    }
    return largest;
}

int scenario_write_input(void **state) {
    enum { SIZE = 32 << 20, WORDS = 5000 };
    char *text = must_allocate(SIZE + 16, 1);
    uint64_t seed = 1;
    for (size_t at = 0; at < SIZE; text[at++] = ' ') {
        for (uint64_t word = 1 + draw(&seed, 1 + draw(&seed, WORDS)) * 7919; word; word /= 26) {
            text[at++] = (char)('a' + word % 26);
        }
    }
    int file = memfd_create("text", 0);
    bool written = write(file, text, SIZE) == SIZE && dup2(file, STDIN_FILENO) == STDIN_FILENO;
    free(text);
    (void)state;
    return !written;
}

struct tracee scenario_at_work(const char *const *words) {
    lseek(STDIN_FILENO, 0, SEEK_SET);
    return tracee_interrupt(words, 100);
}

struct warping warping_draw(uint64_t *dice) {
    static const struct effects kinds[] = {
        {0},
        {.temporal_chance = RATIO_ONE, .cost_scale = RATIO_ONE / 3},
        {.temporal_chance = RATIO_ONE, .cost_scale = RATIO_ONE * 2},
        {.temporal_chance = RATIO_ONE / 2, .fixed_ns = 7},
        {.ordering_chance = RATIO_ONE, .limit = 1},
        {.locality_chance = RATIO_ONE},
        {.locality_chance = RATIO_ONE, .hit_level = 1},
        {.locality_chance = RATIO_ONE / 2, .hit_level = 3}};
    struct warping warping = {0};
    for (size_t index = 0; index < COUNT_OF(warping.effects); index++) {
        warping.effects[index] = kinds[draw(dice, COUNT_OF(kinds))];
    }
    warping.piece_size = 8 + draw(dice, 60);
    warping.seed = draw(dice, 1000);
    warping.follows_calls = draw(dice, 2);
    return warping;
}

static struct zone survey(void *context, uint64_t pc) {
    const struct warping *warping = context;
    uint64_t piece = region_mix(pc / warping->piece_size);
    return (struct zone){.function = (uint32_t)(piece % 31), .within = (uint32_t)(piece % 16)};
}

static uint64_t digest_of(const void *words, size_t size) {
    uint64_t digest = 0;
    for (size_t word = 0; word < size / sizeof digest; word++) {
        digest = map_combine(digest, ((const uint64_t *)words)[word]);
    }
    return digest;
}

static uint64_t findings_of(const struct census *census) {
    const struct sharing *sharing = &census->sharing;
    uint64_t digest = digest_of(census->functions, census->function_count * sizeof(struct counts));
    for (size_t index = 0; index < census->region_count; index++) {
        digest = map_combine(digest + census->regions[index].totals.entries,
                             digest_of(&census->regions[index].all, sizeof(struct counts)));
    }
    for (const struct shared_site *site = sharing->sites;
         site < sharing->sites + sharing->site_count; site++) {
        const struct shared_line *line = &sharing->lines[site->line];
        const uint64_t words[] = {site->pc,    site->parts,          site->misses,
                                  site->stall, line->address,        line->written,
                                  line->used,  line->used_by_several};
        digest += digest_of(words, sizeof words);
    }
    return digest;
}

bool warping_simulate(const struct warping *warping, struct plan plan, struct simulated *simulated,
                      struct error *error) {
    struct census census = {
        .survey = survey, .context = (void *)warping, .region_count = COUNT_OF(warping->effects)};
    census_init(&census, &simulated->image, plan.machine, warping->follows_calls, warping->seed);
    for (size_t index = 0; index < census.region_count; index++) {
        census.regions[index].region = (struct region){warping->effects[index], RATIO_ONE};
    }
    plan.observer = &census.observer;
    bool ran = simulate(&simulated->image, &plan, &simulated->outcome, error);
    simulated->findings = findings_of(&census);
    census_free(&census);
    return ran;
}
