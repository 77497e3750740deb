#include "tools/analysis/ranking.h"

#include <math.h>
#include <stdlib.h>

enum {
    /* In steps replayed: this many, and so many more for each second that the program ran. */
    BASE_EFFORT = 2000000,
    EFFORT_PER_SECOND = 150000,
    REPLAYS_PER_CANDIDATE = 5,
    FEWEST_CANDIDATES = 12,
    MOST_CANDIDATES = 64,
    MOST_LISTED = 30,
    MOST_CORES = 64,
    MOST_TO_COMBINE = 6,
};
static const double GAIN = 1.005; /* less is within the replay's noise */
static const double CLEAR_GAIN = 1.05;
static const double HOT_SHARE = 0.03; /* listed even if it gains nothing, for contrast */
static const double CAPPING_SHARE = 0.25;

struct ranker {
    struct ranking *ranking;
    const struct script *script;
    bool frugal;
    /* Questions are gathered, so that they can be answered side by side. */
    struct question *questions;
    struct inquiry {
        struct supposition warps[RANKING_COMBINED];
        double *answer;
    } * inquiries;
    size_t count;
};

static int proposed_point(const struct candidate *candidate) {
    return candidate->supposition.kind == TARGET_LOCK ? CANDIDATE_POINTS - 1 : CANDIDATE_POINTS / 2;
}

static struct supposition warp_at(const struct candidate *candidate, int point) {
    return supposition_removing(&candidate->supposition, (double)point / (CANDIDATE_POINTS - 1));
}

static void ask(struct ranker *ranker, unsigned cores, enum freedom freedom, double *seconds) {
    ranker->questions = must_grow(ranker->questions, ranker->count, sizeof *ranker->questions);
    ranker->inquiries = must_grow(ranker->inquiries, ranker->count, sizeof *ranker->inquiries);
    ranker->questions[ranker->count] = (struct question){.cores = cores, .freedom = freedom};
    ranker->inquiries[ranker->count++].answer = seconds;
}

/* Adds a warp to the last question. */
static void suppose(struct ranker *ranker, struct supposition warp) {
    ranker->inquiries[ranker->count - 1].warps[ranker->questions[ranker->count - 1].warp_count++] =
        warp;
}

static void ask_about(struct ranker *ranker, const struct candidate *candidate, unsigned cores,
                      enum freedom freedom, double *seconds) {
    ask(ranker, cores, freedom, seconds);
    suppose(ranker, warp_at(candidate, proposed_point(candidate)));
}

static void answer_all(struct ranker *ranker) {
    for (size_t index = 0; index < ranker->count; index++) {
        ranker->questions[index].warps = ranker->inquiries[index].warps;
    }
    replay_answer(ranker->script, ranker->questions, ranker->count);
    for (size_t index = 0; index < ranker->count; index++) {
        *ranker->inquiries[index].answer = ranker->questions[index].seconds;
        if (ranker->questions[index].breaks > ranker->ranking->breaks) {
            ranker->ranking->breaks = ranker->questions[index].breaks;
        }
    }
    ranker->count = 0;
}

/* Three decimals are more than a replay knows, and let equal changes tie. */
static double speedup_of(double before, double after) {
    return before > 0 && after > 0 ? round(1000 * before / after) / 1000 : 1;
}

static int by_speedup(const void *a, const void *b) {
    const struct candidate *left = a;
    const struct candidate *right = b;
    if (left->speedup != right->speedup) {
        return left->speedup > right->speedup ? -1 : 1;
    }
    if (left->supposition.kind != right->supposition.kind) {
        return left->supposition.kind < right->supposition.kind ? -1 : 1;
    }
    /* Of two that gain alike, the smaller change. Of two that gain nothing, the hotter. */
    double smaller =
        (right->supposition.cpu_ns - left->supposition.cpu_ns) * (left->speedup >= GAIN ? 1 : -1);
    if (fabs(smaller) > left->supposition.cpu_ns / 100) {
        return smaller > 0 ? -1 : 1;
    }
    return (left->caller != NULL) - (right->caller != NULL);
}

static void add_scale(struct ranker *ranker, unsigned cores) {
    struct ranking *ranking = ranker->ranking;
    struct scale *scale = &ranking->scaling[ranking->scale_count++];
    scale->cores = cores;
    ask(ranker, cores, FREEDOM_LIKELY, &scale->seconds);
}

static void rank(struct ranker *ranker) {
    struct ranking *ranking = ranker->ranking;
    struct candidates *all = &ranking->candidates;
    for (unsigned cores = 1; cores <= MOST_CORES || cores / 2 < ranking->cores; cores *= 2) {
        if (cores / 2 < ranking->cores && ranking->cores < cores) {
            add_scale(ranker, ranking->cores);
        }
        if (cores <= MOST_CORES || cores <= ranking->cores) {
            add_scale(ranker, cores);
        }
    }
    for (struct candidate *candidate = all->items; candidate < all->items + all->count;
         candidate++) {
        ask_about(ranker, candidate, ranking->cores, FREEDOM_LIKELY, &candidate->speedup);
    }
    answer_all(ranker);
    for (size_t index = 0; index < ranking->scale_count; index++) {
        if (ranking->scaling[index].cores == ranking->cores) {
            ranking->seconds = ranking->scaling[index].seconds;
        }
    }
    for (struct candidate *candidate = all->items; candidate < all->items + all->count;
         candidate++) {
        candidate->speedup = speedup_of(ranking->seconds, candidate->speedup);
    }
    qsort(all->items, all->count, sizeof *all->items, by_speedup);
}

/* What a saving of half its time buys, as a share of that. */
static double leverage(const struct candidate *candidate) {
    return fmax(0, 1 - 1 / candidate->speedup) / fmax(candidate->supposition.cpu_ns, 1);
}

/* A caller is worth naming only if the function matters more under one than under another. */
static bool callers_differ(const struct candidates *all, const struct candidate *branch) {
    double least = INFINITY;
    double most = 0;
    for (const struct candidate *other = all->items; other < all->items + all->count; other++) {
        if (other->supposition.kind == TARGET_FUNCTION && other->function == branch->function) {
            least = fmin(least, leverage(other));
            most = fmax(most, leverage(other));
        }
    }
    return most > 1.25 * least || most == 0;
}

static void choose_listed(const struct ranker *ranker) {
    struct ranking *ranking = ranker->ranking;
    struct candidates *all = &ranking->candidates;
    struct candidate *sorted = must_allocate(all->count, sizeof *sorted);
    size_t unlisted = all->count;
    for (const struct candidate *candidate = all->items; candidate < all->items + all->count;
         candidate++) {
        bool hot = candidate->supposition.kind != TARGET_IO &&
                   candidate->supposition.cpu_ns >= HOT_SHARE * (double)ranker->script->compute_ns;
        bool listed = (hot || (candidate->speedup >= GAIN && ranking->listed < MOST_LISTED)) &&
                      (!candidate->caller || callers_differ(all, candidate));
        sorted[listed ? ranking->listed++ : --unlisted] = *candidate;
    }
    free(all->items);
    all->items = sorted;
}

static void draw_curves(struct ranker *ranker) {
    struct ranking *ranking = ranker->ranking;
    struct candidate *items = ranking->candidates.items;
    double baselines[FREEDOMS] = {0};
    for (enum freedom freedom = 0; freedom < FREEDOMS; freedom++) {
        if (replay_differs(ranker->script, freedom)) {
            ask(ranker, ranking->cores, freedom, &baselines[freedom]);
        }
    }
    for (struct candidate *candidate = items; candidate < items + ranking->listed; candidate++) {
        for (int point = 1; point < CANDIDATE_POINTS; point++) {
            if (point != proposed_point(candidate) && (!ranker->frugal || point % 2 == 0)) {
                ask(ranker, ranking->cores, FREEDOM_LIKELY, &candidate->curve[point]);
                suppose(ranker, warp_at(candidate, point));
            }
        }
        if (replay_differs(ranker->script, FREEDOM_NONE)) {
            ask_about(ranker, candidate, ranking->cores, FREEDOM_NONE, &candidate->low);
        }
        if (replay_differs(ranker->script, FREEDOM_MOST)) {
            ask_about(ranker, candidate, ranking->cores, FREEDOM_MOST, &candidate->high);
        }
    }
    answer_all(ranker);
    for (struct candidate *candidate = items; candidate < items + ranking->listed; candidate++) {
        for (double *point = candidate->curve; point < candidate->curve + CANDIDATE_POINTS;
             point++) {
            *point = *point > 0 ? speedup_of(ranking->seconds, *point) : 0;
        }
        candidate->curve[0] = 1;
        candidate->curve[proposed_point(candidate)] = candidate->speedup;
        double rigid = candidate->low > 0 ? speedup_of(baselines[FREEDOM_NONE], candidate->low)
                                          : candidate->speedup;
        double fluid = candidate->high > 0 ? speedup_of(baselines[FREEDOM_MOST], candidate->high)
                                           : candidate->speedup;
        candidate->low = fmin(candidate->speedup, fmin(rigid, fluid));
        candidate->high = fmax(candidate->speedup, fmax(rigid, fluid));
    }
}

/* A function is a serial stretch if the run on many cores waits for about all of its time. */
static enum cap_kind cap_kind_of(const struct candidate *candidate, double before, double after) {
    enum target_kind kind = candidate->supposition.kind;
    double critical = (before - after) * (kind == TARGET_LOCK ? 1 : 2);
    if (after <= 0 || critical < CAPPING_SHARE * before) {
        return CAP_NONE;
    }
    return kind == TARGET_LOCK                                     ? CAP_LOCK
           : kind == TARGET_IO                                     ? CAP_IO
           : candidate->supposition.cpu_ns / 1e9 < 1.25 * critical ? CAP_SERIAL
                                                                   : CAP_NONE;
}

static void bound_cap(struct ranker *ranker, unsigned cores) {
    struct ranking *ranking = ranker->ranking;
    double seconds[FREEDOMS][2] = {0};
    for (enum freedom freedom = 0; freedom < FREEDOMS; freedom++) {
        if (replay_differs(ranker->script, freedom)) {
            ask(ranker, cores, freedom, &seconds[freedom][0]);
            ask_about(ranker, ranking->capping, cores, freedom, &seconds[freedom][1]);
        }
    }
    answer_all(ranker);
    ranking->cap_low = ranking->cap_high = ranking->cap_speedup;
    for (enum freedom freedom = 0; freedom < FREEDOMS; freedom++) {
        if (seconds[freedom][0] > 0) {
            double speedup = speedup_of(seconds[freedom][0], seconds[freedom][1]);
            ranking->cap_low = fmin(ranking->cap_low, speedup);
            ranking->cap_high = fmax(ranking->cap_high, speedup);
        }
    }
}

static void find_cap(struct ranker *ranker) {
    struct ranking *ranking = ranker->ranking;
    const struct candidates *all = &ranking->candidates;
    const struct scale *widest = &ranking->scaling[ranking->scale_count - 1];
    double *after = must_allocate(all->count, sizeof *after);
    for (size_t index = 0; index < all->count; index++) {
        const struct candidate *candidate = &all->items[index];
        if (candidate->supposition.kind != TARGET_LINE &&
            candidate->in_one_thread_ns / 1e9 >= CAPPING_SHARE * widest->seconds / 2) {
            ask_about(ranker, candidate, widest->cores, FREEDOM_LIKELY, &after[index]);
        }
    }
    answer_all(ranker);
    ranking->parallelism = ranking->scaling[0].seconds / fmax(widest->seconds, 1e-9);
    if (ranking->parallelism > (1 - CAPPING_SHARE) * widest->cores) {
        free(after);
        return;
    }
    ranking->cap = CAP_THREADS;
    for (size_t index = 0; index < all->count; index++) {
        enum cap_kind kind = cap_kind_of(&all->items[index], widest->seconds, after[index]);
        double speedup = speedup_of(widest->seconds, after[index]);
        /* What runs under a saturated lock is serial too, but the lock is the reason. */
        if (kind != CAP_NONE && (kind == CAP_LOCK) >= (ranking->cap == CAP_LOCK) &&
            (speedup > GAIN * ranking->cap_speedup ||
             (kind == CAP_LOCK) > (ranking->cap == CAP_LOCK))) {
            ranking->cap = kind;
            ranking->capping = &all->items[index];
            ranking->cap_speedup = speedup;
        }
    }
    free(after);
    if (ranking->capping) {
        bound_cap(ranker, widest->cores);
    }
}

static bool overlaps(const struct ranker *ranker, const struct candidate *a,
                     const struct candidate *b) {
    return candidates_overlap(ranker->script, a, b) > 0.5;
}

/* Those that gain alone, and then the largest. One that lies within an earlier one adds nothing. */
static size_t choose_to_combine(const struct ranker *ranker, const struct candidate **chosen,
                                size_t most) {
    const struct candidate *items = ranker->ranking->candidates.items;
    const struct candidate *end = items + ranker->ranking->listed;
    size_t count = 0;
    for (; count < most; count++) {
        const struct candidate *best = NULL;
        for (const struct candidate *candidate = items; candidate < end; candidate++) {
            bool apart = true;
            for (size_t other = 0; other < count && apart; other++) {
                apart = !overlaps(ranker, candidate, chosen[other]);
            }
            if (apart &&
                (!best || (best->speedup < CLEAR_GAIN &&
                           candidate->in_one_thread_ns > CLEAR_GAIN * best->in_one_thread_ns))) {
                best = candidate;
            }
        }
        if (!best) {
            break;
        }
        chosen[count] = best;
    }
    return count;
}

/* Each must be a change of its own. */
static bool are_apart(const struct ranker *ranker, const struct candidate *const *chosen,
                      unsigned set) {
    for (unsigned first = set; first; first &= first - 1) {
        for (unsigned later = first & (first - 1); later; later &= later - 1) {
            if (overlaps(ranker, chosen[__builtin_ctz(first)], chosen[__builtin_ctz(later)])) {
                return false;
            }
        }
    }
    return true;
}

/* Tries every set, since two bottlenecks side by side gain nothing one at a time. */
static void combine(struct ranker *ranker) {
    struct ranking *ranking = ranker->ranking;
    const struct candidate *chosen[MOST_TO_COMBINE];
    size_t count =
        choose_to_combine(ranker, chosen, ranker->frugal ? RANKING_COMBINED + 1 : MOST_TO_COMBINE);
    double seconds[1 << MOST_TO_COMBINE] = {0};
    for (unsigned set = 1; set < 1U << count; set++) {
        if (__builtin_popcount(set) > 1 && __builtin_popcount(set) <= RANKING_COMBINED &&
            are_apart(ranker, chosen, set)) {
            ask(ranker, ranking->cores, FREEDOM_LIKELY, &seconds[set]);
            for (unsigned left = set; left; left &= left - 1) {
                const struct candidate *candidate = chosen[__builtin_ctz(left)];
                suppose(ranker, warp_at(candidate, proposed_point(candidate)));
            }
        }
    }
    answer_all(ranker);
    unsigned best = 0;
    ranking->combined_speedup = 1;
    for (int size = 1; size <= RANKING_COMBINED; size++) {
        /* One more change must earn its place. */
        double needed = GAIN * GAIN * ranking->combined_speedup;
        for (unsigned set = 1; set < 1U << count; set++) {
            double speedup = size == 1 ? chosen[__builtin_ctz(set)]->speedup
                                       : speedup_of(ranking->seconds, seconds[set]);
            if (__builtin_popcount(set) == size && speedup > needed) {
                best = set;
                needed = ranking->combined_speedup = speedup;
            }
        }
    }
    for (; best; best &= best - 1) {
        ranking->combination[ranking->combined++] = chosen[__builtin_ctz(best)];
    }
}

void ranking_make(struct ranking *ranking, const struct script *script, unsigned cores) {
    double effort = BASE_EFFORT + EFFORT_PER_SECOND * (double)script->recording->real_ns / 1e9;
    double affordable = effort / (double)replay_effort(script) / REPLAYS_PER_CANDIDATE;
    size_t most = (size_t)fmin(fmax(affordable, FEWEST_CANDIDATES), MOST_CANDIDATES);
    *ranking = (struct ranking){.cores = cores, .candidates = candidates_find(script, most)};
    struct ranker ranker = {.ranking = ranking,
                            .script = script,
                            .frugal = affordable < 1.5 * (double)ranking->candidates.count};
    rank(&ranker);
    if (ranking->seconds > 0) {
        choose_listed(&ranker);
        draw_curves(&ranker);
        find_cap(&ranker);
        combine(&ranker);
    }
    free(ranker.questions);
    free(ranker.inquiries);
}

void ranking_free(struct ranking *ranking) {
    for (size_t index = 0; index < ranking->candidates.count; index++) {
        candidate_free(&ranking->candidates.items[index]);
    }
    free(ranking->candidates.items);
    *ranking = (struct ranking){0};
}
