"""The accuracy suite without markers: fn: and lock: projections against real optimisations."""

import statistics
import tempfile
from functools import partial
from pathlib import Path

from . import cases, measure
from .cases import Case
from .measure import Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 5
COLUMNS = {
    "real": ".2f",
    "live": ".2f",
    "live error": "+.1%",
    "replay": ".2f",
    "replay error": "+.1%",
}
MEAN_LIMITS = {"live": 0.05, "replay": 0.08}


def replayed(case: Case) -> Sample:
    """Empty if `whatif` says that only a live run can answer."""
    with tempfile.TemporaryDirectory() as folder:
        measure.profile(case.before(), Path(folder))
        try:
            return {"replay": measure.replayed_speedup(Path(folder), case.targets)}
        except Failure as failure:
            if failure.status == 2 and "warpsight run" in str(failure):
                return {}
            raise


def one_round(case: Case) -> Sample:
    real = measure.seconds(case.before()) / measure.seconds(case.after())
    live = measure.project(case.before(), "--runs", "1", *measure.warp_options(case.targets))
    return {"real": real, "live": live["projections"][0]["speedup"], **replayed(case)}


def run(report: Report) -> None:
    table = report.table("Speedup on 2 cores without markers, live and from replay", COLUMNS)
    errors: dict[str, list[float]] = {engine: [] for engine in MEAN_LIMITS}
    for case in cases.PAIRS:
        if not report.wants(case.name):
            continue
        with table.attempt(case.name):
            figures = measure.interleaved(report.runs, partial(one_round, case.unmarked()))
            for engine in errors.keys() & figures.keys():
                figures[f"{engine} error"] = measure.error(figures[engine], figures["real"])
                errors[engine].append(abs(figures[f"{engine} error"]))
            table.add(case.name, figures, note="" if "replay" in figures else "replay declined")
    for engine, limit in MEAN_LIMITS.items():
        if len(errors[engine]) > 1:
            column = f"{engine} error"
            mean = {column: statistics.mean(errors[engine])}
            table.add(f"{engine}, mean of {len(errors[engine])}", mean, Target(column, limit))
