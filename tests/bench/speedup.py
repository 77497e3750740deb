"""Projected speedups against those of the real optimisations, on two cores."""

import statistics
from functools import partial

from . import cases, measure
from .measure import Command, Sample
from .report import Report, Target

DEFAULT_RUNS = 5
COLUMNS = {
    "before": ".3f",
    "after": ".3f",
    "proj before": ".3f",
    "proj after": ".3f",
    "model": "+.1%",
    "real": ".2f",
    "projected": ".2f",
    "error": "+.1%",
}


def one_round(before: Command, after: Command, options: Command) -> Sample:
    before_seconds = measure.seconds(before)
    after_seconds = measure.seconds(after)
    projection = measure.project(before, "--runs", "1", *options)["projections"][0]
    return {
        "before": before_seconds,
        "after": after_seconds,
        "proj before": projection["baseline_seconds"],
        "proj after": projection["warped_seconds"],
        "model": measure.error(projection["baseline_seconds"], before_seconds),
        "real": before_seconds / after_seconds,
        "projected": projection["speedup"],
    }


def compare(runs: int, before: Command, after: Command, options: Command) -> Sample:
    figures = measure.interleaved(runs, partial(one_round, before, after, options))
    return {**figures, "error": measure.error(figures["projected"], figures["real"])}


def run(report: Report) -> None:
    table = report.table("Speedup on 2 cores: seconds, model error, speedups", COLUMNS)
    errors = []
    for case in cases.PAIRS:
        if report.wants(case.name):
            with table.attempt(case.name):
                options = measure.warp_options(case.warps)
                figures = compare(report.runs, case.before(), case.after(), options)
                table.add(case.name, figures, Target("error", 0.10))
                errors.append(abs(figures["error"]))
    if len(errors) > 1:
        table.add(
            f"mean of {len(errors)}", {"error": statistics.mean(errors)}, Target("error", 0.05)
        )
        table.add("worst", {"error": max(errors)}, Target("error", 0.10))
