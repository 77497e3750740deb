"""The default order, lax, against the reference, strict."""

from functools import partial

from . import cases, measure
from .measure import Command, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
COLUMNS = {"strict": ".3f", "lax": ".3f", "error": "+.1%"}


def one_round(command: Command, options: Command) -> Sample:
    return {
        mode: measure.projected_seconds(command, 2, "--sync", mode, *options)
        for mode in ("strict", "lax")
    }


def run(report: Report) -> None:
    table = report.table("Lax against strict on 2 cores: projected seconds", COLUMNS)
    for case in cases.COARSE_GRAINED:
        if not report.wants(case.name):
            continue
        for name, warps in ((case.name, ()), (f"{case.name}, warped", case.warps)):
            with table.attempt(name):
                sample = partial(one_round, case.before(), measure.warp_options(warps))
                figures = measure.interleaved(report.runs, sample)
                figures["error"] = measure.error(figures["lax"], figures["strict"])
                table.add(name, figures, Target("error", 0.03))
