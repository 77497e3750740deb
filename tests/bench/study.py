"""Six optimisations of four irregular applications: projected speedups against the real ones.

docs/study.md has the method.
"""

import itertools
import json
import os
import statistics
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from . import measure
from .measure import WARPSIGHT, Command, Document, Failure, Sample
from .report import Report, Target

MACHINE = "nehalem"
SIMULATED_CORES = 16
# Chosen for time alone: some 50 million instructions each.
SIMULATED_SIZES = {"dmr": 20000, "dt": 8000, "sssp": 20000, "kmeans": 2000}
# Its noise would otherwise shift six pairs together.
OPTIMISED_RUNS = 3
MOST_INSTRUCTIONS = "1G"
SIMULATION_SECONDS = 1800
DEFAULT_RUNS = 7
HOST_CORES = len(os.sched_getaffinity(0))

OPTIMISATIONS = ("mmap", "periter", "worklist", "graphbag", "abort", "exceptions")
DISTINCT_GAIN = 1.10
MEAN_ERROR = Target("error", 0.05)
SPEEDUPS = {"real": ".2f", "projected": ".2f", "error": "+.1%"}

Pairs = dict[tuple[str, str], Sample]


def program(application: str, without: str | None = None) -> Command:
    path = measure.BUILD / "examples" / "irregular" / application
    return [str(path), "--no-check", *(["--without", without] if without else [])]


def specification(optimisation: str) -> Command:
    return ["--spec", str(measure.ROOT / "examples/irregular/warps" / f"{optimisation}.ini")]


def native_round(application: str, optimisation: str) -> Sample:
    reverted = program(application, optimisation)
    before = measure.seconds(reverted, cores=HOST_CORES)
    after = measure.seconds(program(application), cores=HOST_CORES)
    options = ["--runs", "1", *specification(optimisation)]
    result = measure.project(reverted, *options, host_cores=HOST_CORES)
    projection = result["projections"][0]
    return {
        "before": before,
        "after": after,
        # Two native runs of one program: the error that the host gives a perfect projection.
        "noise": measure.error(result["measured"]["seconds"], before),
        "model": measure.error(projection["baseline_seconds"], before),
        "real": before / after,
        "projected": projection["speedup"],
    }


def native_pair(runs: int, application: str, optimisation: str) -> Sample:
    return measure.interleaved(runs, partial(native_round, application, optimisation))


def simulate(application: str, without: str | None = None) -> Document:
    """All of the run from the first loop on; if reverted, also with the warps."""
    command = [*program(application, without), "--size", str(SIMULATED_SIZES[application])]
    with tempfile.TemporaryDirectory() as folder:
        options = ["--from", "loop", "--cores", str(SIMULATED_CORES)]
        sampler = [WARPSIGHT, "sample", "-o", folder, *options, "--", *command]
        measure.seconds(sampler, cores=HOST_CORES, timeout=SIMULATION_SECONDS)
        output = Path(folder) / "simulated.json"
        options = ["--machine", MACHINE, "--length", MOST_INSTRUCTIONS]
        options += specification(without) if without else []
        simulator = [WARPSIGHT, "sim", folder, *options, "--json", str(output)]
        measure.seconds(simulator, cores=HOST_CORES, timeout=SIMULATION_SECONDS)
        result: Document = json.loads(output.read_text())
    if result["unmodelled_calls"] or result["yardstick"] != "run":
        raise Failure(f"the simulation did not reach the end: {'; '.join(result['warnings'])}")
    return result


def simulated_figures(reverted: Document, optimised: list[Document]) -> Sample:
    cycles = [result["cycles"] for result in optimised]
    after = statistics.median(cycles)
    return {
        "before": reverted["baseline"]["cycles"] / 1e6,
        "after": after / 1e6,
        "spread": (max(cycles) - min(cycles)) / after,
        "real": reverted["baseline"]["cycles"] / after,
        "projected": reverted["speedup"],
    }


def misranked(pairs: Pairs) -> tuple[int, list[str]]:
    """How many couples of one application's optimisations differ in gain, and which are swapped."""
    couples = [
        (better, worse)
        for better, worse in itertools.permutations(pairs, 2)
        if better[0] == worse[0] and pairs[better]["real"] > DISTINCT_GAIN * pairs[worse]["real"]
    ]
    return len(couples), [
        f"{better[0]}: {better[1]} beats {worse[1]}"
        for better, worse in couples
        if pairs[better]["projected"] <= pairs[worse]["projected"]
    ]


def summarise(report: Report, where: str, pairs: Pairs) -> None:
    columns = {"pairs": "d", "real": ".2f", "projected": ".2f", "error": ".1%"}
    table = report.table(f"Means {where}", columns)

    def add(name: str, chosen: list[Sample], target: Target | None = None) -> None:
        if chosen:
            means = {key: statistics.mean(abs(pair[key]) for pair in chosen) for key in SPEEDUPS}
            table.add(name, {"pairs": len(chosen), **means}, target)

    for optimisation in OPTIMISATIONS:
        add(optimisation, [pair for key, pair in pairs.items() if key[1] == optimisation])
    # A pair with nothing to gain is easy to project, and would flatter the mean.
    add("gains over 10%", [pair for pair in pairs.values() if pair["real"] > DISTINCT_GAIN])
    add("all", list(pairs.values()), MEAN_ERROR)

    couples, swapped = misranked(pairs)
    table = report.table(f"Ranking {where}", {"couples": "d", "wrong": "d"})
    figures: Sample = {"couples": couples, "wrong": len(swapped)}
    table.add("real gains 10% apart", figures, Target("wrong", 0), "; ".join(swapped))


def compare(
    report: Report,
    where: str,
    columns: dict[str, str],
    applications: list[str],
    one_pair: Callable[[str, str], Sample],
) -> None:
    table = report.table(f"Speedups {where}", columns | SPEEDUPS)
    pairs: Pairs = {}
    for key in itertools.product(applications, OPTIMISATIONS):
        with table.attempt(" ".join(key)):
            figures = one_pair(*key)
            pairs[key] = {**figures, "error": measure.error(figures["projected"], figures["real"])}
            table.add(" ".join(key), pairs[key])
    if pairs:
        summarise(report, where, pairs)


def run_native(report: Report, applications: list[str]) -> None:
    columns = {"before": ".3f", "after": ".3f", "noise": "+.1%", "model": "+.1%"}
    where = f"on {HOST_CORES} host cores"
    compare(report, where, columns, applications, partial(native_pair, report.runs))


def run_simulated(report: Report, applications: list[str]) -> None:
    """Simulated time does not depend on the host's, so each of its cores runs a simulation."""
    pool = ThreadPoolExecutor(HOST_CORES)
    optimised, reverted = {}, {}
    for name in applications:
        optimised[name] = [pool.submit(simulate, name) for _ in range(OPTIMISED_RUNS)]
        for optimisation in OPTIMISATIONS:
            reverted[name, optimisation] = pool.submit(simulate, name, optimisation)

    def one_pair(name: str, optimisation: str) -> Sample:
        after = [future.result() for future in optimised[name]]
        return simulated_figures(reverted[name, optimisation].result(), after)

    columns = {"before": ".2f", "after": ".2f", "spread": ".1%"}
    try:
        where = f"on {SIMULATED_CORES} simulated {MACHINE} cores"
        compare(report, where, columns, applications, one_pair)
    finally:
        pool.shutdown(cancel_futures=True)


def run(report: Report) -> None:
    """--only takes applications, halves, or both."""
    halves = {"native": run_native, "simulated": run_simulated}
    named_halves = list(filter(report.wants, halves))
    named_applications = list(filter(report.wants, SIMULATED_SIZES))
    if named_halves or named_applications:
        for half in named_halves or halves:
            halves[half](report, named_applications or list(SIMULATED_SIZES))
