"""Six optimisations of four irregular applications: projected speedups against the real ones.

docs/study.md has the method.
"""

import functools
import itertools
import json
import os
import statistics
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from . import measure
from .measure import WARPSIGHT, Command, Document, Failure, Sample
from .report import Report, Target

MACHINE = "nehalem"
SIMULATED_CORES = 16
# Most of the time goes on these. More samples would mean less noise in the real speedups.
SAMPLING = ("--samples", "24", "--length", "500k", "--warming", "4M")
DEFAULT_RUNS = 3
HOST_CORES = len(os.sched_getaffinity(0))

OPTIMISATIONS = ("mmap", "periter", "worklist", "graphbag", "abort", "exceptions")
# For each application, a function that only finished work runs, and that no optimisation changes.
YARDSTICKS = {"dmr": "mesh_fill", "dt": "mesh_fill", "sssp": "relax", "kmeans": "join"}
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
    projection = measure.project(reverted, *options, host_cores=HOST_CORES)["projections"][0]
    return {
        "before": before,
        "after": after,
        "model": measure.error(projection["baseline_seconds"], before),
        "real": before / after,
        "projected": projection["speedup"],
    }


def native_pair(runs: int, application: str, optimisation: str) -> Sample:
    return measure.interleaved(runs, partial(native_round, application, optimisation))


@contextmanager
def live_points(command: Command) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        options = ["--region", "loop", "--cores", str(SIMULATED_CORES), *SAMPLING]
        sampler = [WARPSIGHT, "sample", "-o", folder, *options, "--", *command]
        measure.seconds(sampler, cores=HOST_CORES)
        yield folder


def simulate(folder: str, *options: str) -> Document:
    command = [WARPSIGHT, "sim", folder, "--machine", MACHINE, *options, "--json", "-"]
    document: Document = json.loads(measure.captured(command, HOST_CORES)[0])
    return document


def instructions_in(rows: list[Document], name: str) -> float:
    """The useful ones, for each busy cycle of the whole."""
    for row in rows:
        if row["name"] == name:
            return float(row["cycle_share"] / row["cpi"] * (1 - row["spin_share"]))
    raise Failure(f"the simulation lists no {name}")


def work_rate(application: str, result: Document) -> float:
    """The baseline's yardstick instructions a cycle.

    IPC would credit a build for its own overhead and for aborted work, and simulated seconds for
    however many instructions the host's scheduling made it run.
    """
    yardstick = instructions_in(result["functions"], YARDSTICKS[application])
    ipc: float = result.get("baseline", result)["ipc"]
    return ipc * yardstick / instructions_in(result["regions"], "loop")


def optimised_round(application: str) -> Sample:
    with live_points(program(application)) as folder:
        return {"rate": work_rate(application, simulate(folder))}


@functools.cache
def optimised_rate(runs: int, application: str) -> float:
    """Sampled several times, as its noise would otherwise shift six pairs together."""
    return measure.interleaved(runs, partial(optimised_round, application))["rate"]


def simulated_pair(runs: int, application: str, optimisation: str) -> Sample:
    with live_points(program(application, optimisation)) as folder:
        result = simulate(folder, *specification(optimisation))
    shares = {region["name"]: region["cycle_share"] for region in result["regions"]}
    return {
        "in region": shares.get(optimisation, 0),
        "real": optimised_rate(runs, application) / work_rate(application, result),
        "projected": result["speedup"],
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
    report: Report, where: str, columns: dict[str, str], one_pair: Callable[[str, str], Sample]
) -> None:
    table = report.table(f"Speedups {where}", columns | SPEEDUPS)
    pairs: Pairs = {}
    for key in itertools.product(filter(report.wants, YARDSTICKS), OPTIMISATIONS):
        with table.attempt(" ".join(key)):
            figures = one_pair(*key)
            pairs[key] = {**figures, "error": measure.error(figures["projected"], figures["real"])}
            table.add(" ".join(key), pairs[key])
    if pairs:
        summarise(report, where, pairs)


def run(report: Report) -> None:
    columns = {"before": ".3f", "after": ".3f", "model": "+.1%"}
    compare(report, f"on {HOST_CORES} host cores", columns, partial(native_pair, report.runs))
    where = f"on {SIMULATED_CORES} simulated {MACHINE} cores"
    compare(report, where, {"in region": ".1%"}, partial(simulated_pair, report.runs))
