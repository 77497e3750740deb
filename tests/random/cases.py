"""Runs seeded random programs natively and under `warpsight run`, and compares their results.

    WARPSIGHT_BUILD=build PYTHONPATH=tests python3 tests/random/cases.py --cases 10000

A launch costs more than a case, so neighbouring seeds share one, and its random options.
"""

import argparse
import itertools
import random
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from harness import BUILD, Misbehaved, Run, describe, execute

PROGRAM = BUILD / "tests" / "random" / "random_program"
SEEDS_A_LAUNCH = 10
# More than a small host has cores, because a launch sleeps through the deadlocks of its gates.
JOBS = 4
REGIONS = ("r0", "r1", "r2", "r3")
ORDERING = ("no-contention", "no-contention", "limit:2", "limit:3", "no-contention@1/2", "")
TEMPORAL = ("4x", "0.25x", "zero-cost", "fixed:300us", "8x@1/2", "", "", "")


@dataclass
class Outcome:
    seeds: range
    failure: str = ""
    schedule_breaks: int = 0
    children: int = 0


def options_of(seed: int) -> list[object]:
    launch = seed // SEEDS_A_LAUNCH
    dice = random.Random(launch)
    options: list[object] = ["--sync", dice.choice(("lax", "strict")), "--seed", launch]
    options += ["--cores", dice.choice((1, 2, 2, 3, 4, 16))]
    for region in dice.sample(REGIONS, dice.choice((0, 1, 2, 3, 4, 4, 4))):
        if effects := ",".join(filter(None, (dice.choice(ORDERING), dice.choice(TEMPORAL)))):
            options += ["--warp", f"{region}={effects}"]
    return options


def try_launch(seeds: range) -> Outcome:
    command = [PROGRAM, seeds.start, len(seeds)]
    try:
        expected = execute(command).stdout
        run = Run(command, options_of(seeds.start))
    except Misbehaved as error:
        return Outcome(seeds, str(error))
    if run.process.stdout != expected or len(expected.splitlines()) != len(seeds):
        return Outcome(seeds, f"a changed result; natively:\n{expected}{describe(run.process)}")
    if not run.document["projections"]:
        return Outcome(seeds, f"no projection{describe(run.process)}")
    counters = run.document["counters"]
    return Outcome(seeds, "", counters["schedule_breaks"], counters["children"])


def try_cases(first: int, count: int, jobs: int = JOBS) -> Iterator[Outcome]:
    groups = itertools.groupby(range(first, first + count), lambda seed: seed // SEEDS_A_LAUNCH)
    launches = [range(seeds[0], seeds[-1] + 1) for seeds in (list(group) for _, group in groups)]
    with ThreadPoolExecutor(jobs) as pool:
        yield from pool.map(try_launch, launches)


def explain(outcome: Outcome) -> str:
    again = f"{__file__} --first {outcome.seeds.start} --cases {len(outcome.seeds)}"
    return f"{outcome.failure}\nTo try these again: python3 {again}\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=1000, metavar="N")
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--jobs", type=int, default=JOBS, metavar="N")
    arguments = parser.parse_args()
    if arguments.cases < 1 or arguments.jobs < 1 or arguments.first < 0:
        parser.error("--cases and --jobs must be 1 or more, and --first 0 or more")
    outcomes = []
    for outcome in try_cases(arguments.first, arguments.cases, arguments.jobs):
        outcomes.append(outcome)
        if outcome.failure:
            print(explain(outcome), flush=True)
    failed = sum(bool(outcome.failure) for outcome in outcomes)
    print(
        f"{arguments.cases} cases in {len(outcomes)} launches, of which {failed} failed;",
        f"{sum(outcome.schedule_breaks for outcome in outcomes)} schedule breaks,",
        f"{sum(outcome.children for outcome in outcomes)} child processes",
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
