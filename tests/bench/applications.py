"""Real applications: unchanged behaviour, overhead, and the projection from one core to two."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial

from . import cores, measure
from .debian import APPLICATIONS, Application
from .measure import Command, Failure, Observed, Sample
from .report import Report, Table, Target

DEFAULT_RUNS = 3
OVERHEAD = Target("ratio", 1.15)
VERBS = (measure.ONCE, measure.PROFILE)
# Every projection beyond the host's cores has one of these, so they say nothing about its error.
STANDING = ("caches and memory bandwidth", "no second core", "no cache line ever moves")


class Subject:
    """Runs an application, and fails unless every execution prints what the first did."""

    def __init__(self, application: Application) -> None:
        self.application = application
        self.expected: list[bytes] = []

    def check(self, output: bytes, how: str) -> None:
        stable = sorted(re.findall(self.application.stable, output))
        if not stable:
            raise Failure(f"the output {how} lacks {self.application.stable!r}: {output[:200]!r}")
        self.expected = self.expected or stable
        if stable != self.expected:
            raise Failure(f"the output {how} differs from the first native output")

    def native(self, host_cores: int = 2) -> float:
        output, seconds = measure.captured(self.application.command(), host_cores)
        self.check(output, "of a native run")
        return seconds

    def observe(self, verb: Command, host_cores: int = 2) -> Observed:
        observed = measure.observe(verb, self.application.command(), host_cores)
        self.check(observed.output, f"under `{' '.join(verb)}`")
        return observed


def shorten(warning: str) -> str:
    """Its first clause, without the figures that differ from round to round."""
    clause = re.split(r"[:;] |, (?:so|such|about|longer) | \(", warning)[0]
    return re.sub(r"(?<![\w.])[-+]?\d[\d.e+-]*", "N", clause)


def usual_warnings(executions: Sequence[Observed]) -> str:
    """Those that most of the executions gave, but for the standing ones."""
    counts: Counter[str] = Counter()
    for execution in executions:
        warnings = execution.document["warnings"]
        counts.update(
            {shorten(text): 1 for text in warnings if not any(part in text for part in STANDING)}
        )
    return "; ".join(text for text, count in counts.items() if 2 * count > len(executions))


def add_overhead(table: Table, subject: Subject, runs: int) -> None:
    rounds = [(subject.native(), [subject.observe(verb) for verb in VERBS]) for _ in range(runs)]
    for index, verb in enumerate(VERBS):
        pairs = [(native, executions[index]) for native, executions in rounds]
        samples = [
            {
                "native": native,
                "ratio": execution.program_seconds / native,
                "in all": execution.seconds / native,
                "threads": execution.document["counters"]["threads"],
            }
            for native, execution in pairs
        ]
        note = usual_warnings([execution for _, execution in pairs])
        table.add(
            f"{subject.application.name}, {verb[0]}", measure.medians(samples), OVERHEAD, note
        )


def one_core_to_two(subject: Subject, executions: list[Observed]) -> Sample:
    expected, one_core = subject.native(), subject.native(1)
    execution = subject.observe((*measure.ONCE, "--cores", "2"), 1)
    executions.append(execution)
    return {
        "1 core": one_core,
        "ratio": execution.program_seconds / one_core,
        "expected": expected,
        "projected": execution.document["projections"][0]["warped_seconds"],
    }


def add_projection(table: Table, subject: Subject, runs: int) -> None:
    executions: list[Observed] = []
    figures = measure.interleaved(runs, partial(one_core_to_two, subject, executions))
    note = usual_warnings(executions)
    name = subject.application.name
    table.add(name, cores.with_error(figures), cores.TARGET, note, warned=bool(note))


def run(report: Report) -> None:
    subjects = [Subject(each) for each in APPLICATIONS if report.wants(each.name)]
    overhead = report.table(
        "Applications on 2 cores, output and status checked: native seconds, the program's real\n"
        "time over that, and the same with warpsight's start-up and analysis (in all); warnings",
        {"native": ".3f", "ratio": ".2f", "in all": ".2f", "threads": ".0f"},
    )
    projection = report.table(
        "Applications from 1 host core to 2: native seconds on 1, the program's real time there\n"
        "over that, and seconds on 2; warnings, without which a larger error is a miss",
        {"1 core": ".3f", "ratio": ".2f", **cores.COLUMNS},
    )
    for table, add in ((overhead, add_overhead), (projection, add_projection)):
        for subject in subjects:
            with table.attempt(subject.application.name):
                add(table, subject, report.runs)
