"""What `profile` and `whatif` cost, analysis included."""

import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import cases, measure, programs
from .measure import Command, Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
RUN_SECONDS = 10
COMPRESSORS = ("pigz", "zstd", "xz")
SYSBENCH_EVENTS = 2000

MILLION = 1_000_000
TRIAL_ITEMS = 10_000
# Most of these events cost a thread switch to record.
RECORDING_TIMEOUT_SECONDS = 600
WARPS = ("fn:transform=2x",)
# A cost that grows exactly as the recording does would otherwise miss every other time.
GROWTH_LIMIT = 1.1

# Gives the command for so many units of work.
Workload = Callable[[int], list[str]]


def compress(program: programs.Program, copies: int) -> list[str]:
    *options, text = program.command(2)
    return [*options, *[text] * copies]


def sysbench(units: int) -> list[str]:
    # By default it runs for a set time, which no overhead could lengthen.
    events = f"--events={units * SYSBENCH_EVENTS}"
    return ["sysbench", "cpu", "--threads=2", "--time=0", events, "run"]


def workloads() -> dict[str, Workload]:
    chosen = [program for program in programs.PROGRAMS if program.name in COMPRESSORS]
    return {**{each.name: partial(compress, each) for each in chosen}, "sysbench": sysbench}


def overhead(command: Command) -> Sample:
    native = measure.seconds(command)
    profiled = measure.seconds([measure.WARPSIGHT, "profile", "--", *command])
    return {"native": native, "profile": profiled, "ratio": profiled / native}


def report_overhead(report: Report) -> None:
    columns = {"native": ".2f", "profile": ".2f", "ratio": ".3f"}
    table = report.table("Real programs under profile, analysis included: real seconds", columns)
    for name, workload in workloads().items():
        if report.wants(name):
            with table.attempt(name):
                units = max(1, round(RUN_SECONDS / measure.seconds(workload(1))))
                figures = measure.interleaved(report.runs, partial(overhead, workload(units)))
                table.add(name, figures, Target("ratio", 1.10))


def record_pipeline(items: int, folder: Path) -> int:
    """Returns the number of events. Queues with little work between them make many."""
    pipeline = next(case for case in cases.PAIRS if case.name == "pipeline").unmarked()
    command = pipeline.before("--items", str(items), "--grain", "300")
    result, _ = measure.profile(command, folder, RECORDING_TIMEOUT_SECONDS)
    if not result["counters"]["events"]:
        raise Failure("the profile counted no events")
    return int(result["counters"]["events"])


def whatif_cost(folder: Path) -> Sample:
    # GNU time, because a child of this process would start with our own peak as its own.
    with tempfile.NamedTemporaryFile("r") as peak:
        timed = ["time", "--format=%M", f"--output={peak.name}", *measure.whatif(folder, WARPS)]
        return {"seconds": measure.seconds(timed), "peak MiB": int(peak.read()) / 1024}


def replay_cost(runs: int, items: int) -> Sample:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        millions = record_pipeline(items, folder) / MILLION
        figures = measure.interleaved(runs, partial(whatif_cost, folder))
        return {
            "M events": millions,
            "file MiB": (folder / "recording").stat().st_size / 2**20,
            **figures,
            "s/M events": figures["seconds"] / millions,
        }


def report_whatif(report: Report) -> None:
    columns = dict.fromkeys(("M events", "file MiB", "seconds", "peak MiB", "s/M events"), ".2f")
    table = report.table("whatif, by size of recording", columns)
    with table.attempt("whatif"):
        with tempfile.TemporaryDirectory() as folder:
            items = math.ceil(TRIAL_ITEMS * MILLION / record_pipeline(TRIAL_ITEMS, Path(folder)))
        small = replay_cost(report.runs, items)
        table.add("a million events", small, Target("s/M events", 1))
        large = replay_cost(report.runs, 10 * items)
        table.add("ten times as many", large)

        growth = report.table("Its growth, over that of the events", {"ratio": ".2f"})
        for name, column in (("time", "seconds"), ("memory", "peak MiB")):
            ratio = large[column] / small[column] / (large["M events"] / small["M events"])
            growth.add(name, {"ratio": ratio}, Target("ratio", GROWTH_LIMIT))


def run(report: Report) -> None:
    report_overhead(report)
    if report.wants("whatif"):
        report_whatif(report)
