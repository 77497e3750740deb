"""Projections to core counts that the run did not have."""

from collections.abc import Callable
from functools import partial

from . import cases, measure
from .cases import Case
from .measure import Command, Sample
from .report import Report, Table, Target

DEFAULT_RUNS = 3
COLUMNS = {"expected": ".3f", "projected": ".3f", "error": "+.1%"}
TARGET = Target("error", 0.10)
WIDE = 16
RELAY_CORES = (2, 4, 16, 64)
CALIBRATION_STEPS = 100_000_000


def with_error(figures: Sample) -> Sample:
    return {**figures, "error": measure.error(figures["projected"], figures["expected"])}


def add_row(table: Table, name: str, runs: int, one_round: Callable[[], Sample]) -> None:
    with table.attempt(name):
        table.add(name, with_error(measure.interleaved(runs, one_round)), TARGET)


def one_core_to_two(command: Command) -> Sample:
    return {
        "expected": measure.seconds(command),
        "projected": measure.projected_seconds(command, 2, host_cores=1),
    }


def step_ns() -> float:
    """What a step of work takes just now, with both cores busy as they are in a projection."""

    def run_seconds(steps: int) -> float:
        size = ("--threads", "2", "--items", "1", "--grain", str(steps))
        return measure.seconds(cases.BUSY.before(*size))

    return (run_seconds(CALIBRATION_STEPS) - run_seconds(1)) / CALIBRATION_STEPS * 1e9


def against_twin(case: Case, optimised: bool) -> Sample:
    size = ["--threads", str(WIDE), *case.wide.split()]
    twin = (case.after if optimised else case.before)(*size, "--twin", f"{step_ns():.4f}")
    options = measure.warp_options(case.warps if optimised else ())
    return {
        "expected": measure.seconds(twin),
        "projected": measure.projected_seconds(case.before(*size), WIDE, *options),
    }


def relay(cores: int) -> Sample:
    return {
        "expected": measure.projected_seconds(cases.RELAY.before(), 1),
        "projected": measure.projected_seconds(cases.RELAY.before(), cores),
    }


def busy() -> Sample:
    size = ("--items", "60")
    return {
        "expected": 8 * measure.seconds(cases.BUSY.before(*size, "--threads", "1")),
        "projected": measure.projected_seconds(cases.BUSY.before(*size, "--threads", "32"), 4),
    }


def run(report: Report) -> None:
    chosen = [case for case in cases.COARSE_GRAINED if report.wants(case.name)]
    table = report.table("From 1 host core to 2, against real runs: seconds", COLUMNS)
    for case in chosen:
        add_row(table, case.name, report.runs, partial(one_core_to_two, case.before()))

    table = report.table(f"From 2 host cores to {WIDE}, against sleeping twins: seconds", COLUMNS)
    for case in chosen:
        if case.wide:
            add_row(table, case.name, report.runs, partial(against_twin, case, False))
            add_row(table, f"{case.name}, warped", report.runs, partial(against_twin, case, True))

    if report.wants(cases.RELAY.name):
        table = report.table("A serial relay, against its projection to 1 core: seconds", COLUMNS)
        for cores in RELAY_CORES:
            add_row(table, f"relay on {cores} cores", report.runs, partial(relay, cores))

    if report.wants(cases.BUSY.name):
        table = report.table("Shared cores, against 8 times one real thread: seconds", COLUMNS)
        add_row(table, "32 busy threads on 4 cores", report.runs, busy)
