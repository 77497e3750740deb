"""What the markers and the runtime cost, in real time and in memory."""

from functools import partial
from typing import Any

from . import cases, measure
from .measure import Command, Sample
from .report import Report, Target

DEFAULT_RUNS = 5
COSTS = [str(measure.BUILD / "tests" / "bench" / "costs")]
CHURN = [str(measure.BUILD / "tests" / "bench" / "churn")]
HOT_LOCK_THREADS = 2
HOT_LOCK_ITEMS = 500_000
# The kernel counts resident pages in batches, so the figure moves a little even natively.
MEMORY_NOISE_KIB = 128


def printed_under_runtime(command: Command, *options: str) -> Any:
    return measure.printed(measure.under_warpsight(command, "--once", *options))


def event_costs() -> Sample:
    native = measure.printed(COSTS)
    plain = printed_under_runtime(COSTS)
    warped = printed_under_runtime(COSTS, "--warp", "empty=2x")
    ticks = {
        "marker, no runtime": native["region_ticks"] / 2,
        "region": plain["region_ticks"],
        "region, warped": warped["region_ticks"],
        "lock+unlock, native": native["lock_ticks"],
        "lock+unlock, added": plain["lock_ticks"] - native["lock_ticks"],
    }
    return {name: count * native["tick_ns"] for name, count in ticks.items()}


def hot_lock(options: Command) -> Sample:
    command = cases.HOT_LOCK.before(
        "--threads", str(HOT_LOCK_THREADS), "--items", str(HOT_LOCK_ITEMS)
    )
    native = measure.seconds(command)
    once = measure.seconds(measure.under_warpsight(command, "--once", *options))
    return {
        "M locks/s": HOT_LOCK_THREADS * HOT_LOCK_ITEMS / native / 1e6,
        "native": native,
        "run --once": once,
        "ratio": once / native,
    }


def memory() -> Sample:
    peaks = printed_under_runtime(CHURN, "--warp", "shared=2x")
    return {**peaks, "growth": max(peaks["10x"] - peaks["1x"], 0)}


def report_events(report: Report) -> None:
    limits = {"marker, no runtime": 1, "region": 60, "region, warped": 60, "lock+unlock, added": 60}
    table = report.table("Cost of an event", {"ns": ".2f"})
    with table.attempt("events"):
        for name, cost in measure.interleaved(report.runs, event_costs).items():
            table.add(name, {"ns": cost}, Target("ns", limits[name]) if name in limits else None)


def report_hot_lock(report: Report) -> None:
    columns = {"M locks/s": ".2f", "native": ".3f", "run --once": ".3f", "ratio": ".2f"}
    table = report.table("A lock taken a million times a second: real seconds", columns)
    for name, warps in (("no warp", ()), ("no-contention", ("record=no-contention",))):
        with table.attempt(name):
            sample = partial(hot_lock, measure.warp_options(warps))
            table.add(name, measure.interleaved(report.runs, sample), Target("ratio", 1.5))


def report_memory(report: Report) -> None:
    columns = {"1x": ".0f", "10x": ".0f", "growth": ".0f"}
    table = report.table("Peak memory under the runtime, by length of run: KiB", columns)
    with table.attempt("threads, locks, regions"):
        figures = measure.interleaved(report.runs, memory)
        table.add("threads, locks, regions", figures, Target("growth", MEMORY_NOISE_KIB))


def run(report: Report) -> None:
    parts = {"events": report_events, "hot-lock": report_hot_lock, "memory": report_memory}
    for name, part in parts.items():
        if report.wants(name):
            part(report)
