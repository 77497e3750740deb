"""More threads than the host has cores, up to thousands."""

import json
import re

from . import cores, measure, overhead
from .measure import Command, Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
CROWD = str(measure.BUILD / "tests" / "bench" / "crowd")
SYSBENCH_THREADS = 8
LIVE_THREADS = 2000
BRIEF_THREADS = 100_000
KIB_FOR_THREAD = 64
CROWDS = (2, 200, 2000)
# From 200 threads to 2,000. Growth in proportion would be 10, and caches alone cause some.
GROWTH_LIMIT = 3


def sysbench_rate(threads: int, *launcher: str) -> float:
    command = [*launcher, "sysbench", "cpu", f"--threads={threads}", "--time=1", "run"]
    rate = re.search(rb"events per second: *([\d.]+)", measure.captured(command)[0])
    if not rate:
        raise Failure("sysbench printed no rate")
    return float(rate[1])


def sysbench() -> Sample:
    launcher = measure.under_warpsight((), "--once", "--cores", str(SYSBENCH_THREADS))
    return {
        "expected": SYSBENCH_THREADS * sysbench_rate(1),
        "projected": sysbench_rate(SYSBENCH_THREADS, *launcher),
    }


def observed_crowd(verb: Command, mode: str, threads: int) -> tuple[Sample, float]:
    """The program's figures and its real time, if the runtime stayed with it to the end."""
    observed = measure.observe(verb, [CROWD, mode, str(threads)])
    counted = observed.document["counters"]["threads"]
    if counted <= threads:
        raise Failure(f"the runtime saw {counted} threads of {threads + 1}")
    return json.loads(observed.output), observed.seconds


def live_threads(verb: Command) -> Sample:
    native_kib = measure.printed([CROWD, "live", str(LIVE_THREADS)])["peak KiB"]
    figures, seconds = observed_crowd(verb, "live", LIVE_THREADS)
    added = (figures["peak KiB"] - native_kib) / LIVE_THREADS
    return {"seconds": seconds, **figures, "added/thread": added}


def brief_threads(verb: Command) -> Sample:
    figures, seconds = observed_crowd(verb, "brief", BRIEF_THREADS)
    return {"seconds": seconds, **figures}


def event_costs() -> Sample:
    """Keyed by event, way of running and thread count."""
    tick_ns = measure.printed(overhead.COSTS)["tick_ns"]
    costs = {}
    for threads in CROWDS:
        native = measure.printed([CROWD, "events", str(threads)])
        once, _ = observed_crowd(measure.ONCE, "events", threads)
        for event in native:
            costs[f"{event}, native:{threads}"] = native[event] * tick_ns
            costs[f"{event}:{threads}"] = once[event] * tick_ns
    return costs


def report_sysbench(report: Report) -> None:
    columns = {**cores.COLUMNS, "expected": ".0f", "projected": ".0f"}
    title = f"sysbench's own figure, against {SYSBENCH_THREADS} times one real thread: events/s"
    name = f"{SYSBENCH_THREADS} threads on {SYSBENCH_THREADS} cores"
    cores.add_row(report.table(title, columns), name, report.runs, sysbench)


def report_threads(report: Report) -> None:
    columns = {"seconds": ".2f", "peak KiB": ".0f", "added/thread": ".1f"}
    title = "Many threads, one round: real time, resident memory, and KiB of it that we add"
    table = report.table(title, columns)
    for kind, sample, target in (
        (f"{LIVE_THREADS:,} live", live_threads, Target("added/thread", KIB_FOR_THREAD)),
        (f"{BRIEF_THREADS:,} brief", brief_threads, None),
    ):
        for verb in (measure.ONCE, measure.PROFILE):
            with table.attempt(f"{kind}, {verb[0]}"):
                table.add(f"{kind}, {verb[0]}", sample(verb), target)


def report_events(report: Report) -> None:
    columns = {**{str(threads): ".1f" for threads in CROWDS}, "growth": ".2f"}
    table = report.table(
        "Real ns on 2 cores over all threads' events, by live threads; growth from 200", columns
    )
    with table.attempt("events"):
        rows: dict[str, Sample] = {}
        for key, cost in measure.interleaved(report.runs, event_costs).items():
            name, threads = key.split(":")
            rows.setdefault(name, {})[threads] = cost
        for name, figures in rows.items():
            figures["growth"] = figures[str(CROWDS[-1])] / figures[str(CROWDS[-2])]
            table.add(name, figures, None if "native" in name else Target("growth", GROWTH_LIMIT))


def run(report: Report) -> None:
    parts = {"sysbench": report_sysbench, "threads": report_threads, "events": report_events}
    for name, part in parts.items():
        if report.wants(name):
            part(report)
