"""Whether one profile of about a second finds what really holds a program up."""

import tempfile
from pathlib import Path

from . import measure, subjects
from .measure import Sample
from .report import Report, Table, Target
from .subjects import Subject

DEFAULT_RUNS = 3
RUN_SECONDS = 1.0
NO_GAIN = 1.02


def real_speedups(subject: Subject) -> Sample:
    before = measure.seconds(subject.command(RUN_SECONDS))
    return {
        role: before / measure.seconds(subject.command(RUN_SECONDS, function))
        for role, function in (("bottleneck", subject.bottleneck), ("decoy", subject.decoy))
    }


def one_round(subject: Subject, target: str) -> Sample:
    """`target` makes a warp's target from the name of the bottleneck or of the decoy."""
    real = real_speedups(subject)
    best, idle = (f"{target.format(name)}=2x" for name in (subject.bottleneck, subject.decoy))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result, _ = measure.profile(subject.command(RUN_SECONDS), folder)
        figures = {
            "real": real["bottleneck"],
            "projected": measure.replayed_speedup(folder, [best]),
            "idle real": real["decoy"],
            "idle projected": measure.replayed_speedup(folder, [idle]),
        }
    if subject is subjects.HELPER:
        return {**figures, "listed": best in [row["warp"] for row in result["opportunities"]]}
    return {**figures, "first": subject.ranks_first(result)}


def add_subject(table: Table, runs: int, subject: Subject, target: str, found: str) -> None:
    with table.attempt(subject.name):
        rounds = [one_round(subject, target) for _ in range(runs)]
        figures = measure.medians(rounds)
        best = {key: figures[key] for key in ("real", "projected")}
        share = sum(sample[found] for sample in rounds) / len(rounds)
        table.add(
            f"{subject.name}: {subject.bottleneck}",
            {**best, found: share},
            Target(found, 1, at_least=True),
        )
        # The claim is about one execution, so the worst counts and not the median.
        worst = max(sample["idle projected"] for sample in rounds)
        table.add(
            f"{subject.name}: {subject.decoy}",
            {"real": figures["idle real"], "projected": worst},
            Target("projected", NO_GAIN),
        )


def run(report: Report) -> None:
    speedups = {"real": ".3f", "projected": ".3f"}
    title = "A bottleneck and a hotter decoy, each halved: speedups, share of profiles"
    table = report.table(title, {**speedups, "first": ".0%"})
    for subject in subjects.DECOYS:
        if report.wants(subject.name):
            add_subject(table, report.runs, subject, "fn:{}", "first")

    title = "One helper, halved under each of its callers: speedups, share of profiles"
    table = report.table(title, {**speedups, "listed": ".0%"})
    if report.wants(subjects.HELPER.name):
        add_subject(table, report.runs, subjects.HELPER, "fn:helper/from:{}", "listed")
