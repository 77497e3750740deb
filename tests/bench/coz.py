"""Debian's coz-profiler beside us, on the same binaries: built with -gdwarf-3 and progress points.

The right top answer is the function, or its one line, whose halving really gains most; the
`ranking` section shows the real gains. A tool's time to it is the real time of the shortest run
that puts it first, given that every longer run does too. So both tools have hindsight.

- Coz gets one run of 40 native seconds, the time cap, and its file is ranked after every
  experiment, by each line's slope of program speedup over line speedup. In its favour, a line needs
  five different speedups where its viewer asks for ten, and the experiments at zero count for every
  line. If it is not right at the cap, the whole run is its time, and the row says so.
- We get separate runs of 1/8, 1/4, 1/2 and 1 native second, and our time includes the analysis.
  The time of the longest is shown too, since a user has no hindsight.

Overhead is the real time of a tool's longest run over the native time, less 1. Error is that of the
speedup projected for halving the right line, against really halving it. Coz spends further runs on
that question alone, which are not counted in its time; our figure is from the 1 s run.

Coz chooses its experiments at random, so its time varies severalfold. Use --runs for a median.
"""

import os
import signal
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from . import measure, subjects
from .measure import Command, Failure, Sample
from .report import Report, Target
from .subjects import Subject

DEFAULT_RUNS = 1
FLAGS = ("-gdwarf-3", "-fno-omit-frame-pointer", "-include", "coz.h", "-ldl")
CAP_SECONDS = 40.0
FIXED_SECONDS = 3.0
OUR_SECONDS = (0.125, 0.25, 0.5, 1.0)
NATIVE_SECONDS = 2.0
FEWEST_SPEEDUPS = 5
POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Experiment:
    line: str
    removed: float
    duration_ns: int
    visits: int
    known_at: float  # real seconds into the run


def parse(text: str, known_at: float) -> list[Experiment]:
    experiments = []
    trial: dict[str, str] = {}
    # The last line is empty, or still being written.
    for record in text.split("\n")[:-1]:
        kind, *pairs = record.split("\t")
        fields = dict(pair.split("=", 1) for pair in pairs)
        if kind == "experiment":
            trial = fields
        elif kind == "throughput-point" and int(fields["delta"]) > 0:
            line = Path(trial["selected"]).name
            figures = float(trial["speedup"]), int(trial["duration"]), int(fields["delta"])
            experiments.append(Experiment(line, *figures, known_at))
    return experiments


def run_coz(command: Command, *options: str) -> tuple[list[Experiment], float]:
    """Its experiments, and the real time of the run."""
    experiments: list[Experiment] = []
    with tempfile.NamedTemporaryFile() as output, measure.confined(2):
        start = time.perf_counter()
        words = ["coz", "run", "--output", output.name, *options, "---", *command]
        quiet = subprocess.DEVNULL
        # A group of its own, because `coz` is a script that would leave the program behind.
        process = subprocess.Popen(words, stdout=quiet, stderr=quiet, start_new_session=True)
        try:
            while process.returncode is None:
                time.sleep(POLL_SECONDS)
                process.poll()
                elapsed = time.perf_counter() - start
                experiments += parse(Path(output.name).read_text(), elapsed)[len(experiments) :]
                if elapsed > measure.TIMEOUT_SECONDS:
                    raise Failure(f"{' '.join(words)} timed out")
        finally:
            if process.returncode is None:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
    if process.returncode != 0 or not experiments:
        ending = f"exited {process.returncode} after {len(experiments)} experiments"
        raise Failure(f"{' '.join(words)} {ending}")
    return experiments, elapsed


def period(experiments: Sequence[Experiment]) -> float:
    return sum(each.duration_ns for each in experiments) / sum(each.visits for each in experiments)


def top_line(experiments: Sequence[Experiment]) -> str | None:
    baseline = [each for each in experiments if each.removed == 0]
    if not baseline:
        return None
    by_line = defaultdict(list)
    for each in experiments:
        if each.removed > 0:
            by_line[each.line].append((each.removed, 1 - period([each]) / period(baseline)))
    slopes = {
        line: sum(x * y for x, y in points) / sum(x * x for x, _ in points)
        for line, points in by_line.items()
        if len({x for x, _ in points}) + 1 >= FEWEST_SPEEDUPS
    }
    return max(slopes, key=slopes.__getitem__) if slopes else None


def settled(attempts: Sequence[tuple[float, bool]]) -> float | None:
    """The time of the attempt from which on all are right."""
    answer = None
    for seconds, right in reversed(attempts):
        if not right:
            break
        answer = seconds
    return answer


def coz_figures(subject: Subject, native_rate: float, real: float) -> Sample:
    line = subject.bottleneck_line()
    experiments, elapsed = run_coz(subject.command(CAP_SECONDS))
    answer = settled(
        [
            (each.known_at, top_line(experiments[:count]) == line)
            for count, each in enumerate(experiments, 1)
        ]
    )
    fixed = partial(run_coz, subject.command(FIXED_SECONDS), "--fixed-line", line)
    before, after = (period(fixed("--fixed-speedup", percent)[0]) for percent in ("0", "50"))
    return {
        "coz time": answer or elapsed,
        "coz capped": answer is None,
        "coz overhead": elapsed / (CAP_SECONDS * native_rate) - 1,
        "coz error": measure.error(before / after, real),
    }


def our_figures(subject: Subject, native_rate: float, real: float) -> Sample:
    attempts = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for length in OUR_SECONDS:
            result, elapsed = measure.profile(subject.command(length), folder)
            attempts.append((elapsed, subject.ranks_first(result)))
        speedup = measure.replayed_speedup(folder, [f"line:{subject.bottleneck_line()}=2x"])
    answer = settled(attempts)
    if answer is None:
        raise Failure(f"profile did not rank {subject.bottleneck} first")
    return {
        "our time": answer,
        "our 1 s run": elapsed,
        "our overhead": elapsed / (OUR_SECONDS[-1] * native_rate) - 1,
        "our error": measure.error(speedup, real),
    }


def native_pair(subject: Subject) -> Sample:
    before = measure.seconds(subject.command(NATIVE_SECONDS))
    after = measure.seconds(subject.command(NATIVE_SECONDS, subject.bottleneck))
    return {"rate": before / NATIVE_SECONDS, "real": before / after}


def one_round(subject: Subject) -> Sample:
    # `rate` is the real time that a nominal second takes just now.
    native = measure.interleaved(3, partial(native_pair, subject))
    ours = our_figures(subject, native["rate"], native["real"])
    theirs = coz_figures(subject, native["rate"], native["real"])
    return {**ours, **theirs, "sooner": theirs["coz time"] / ours["our time"]}


def run(report: Report) -> None:
    columns = {
        **dict.fromkeys(("coz overhead", "our overhead", "coz error", "our error"), "+.1%"),
        **dict.fromkeys(("coz time", "our time", "our 1 s run"), ".2f"),
        "sooner": ".1f",
    }
    table = report.table("Beside Coz: overhead, error, seconds to the right top answer", columns)
    for subject in subjects.DECOYS:
        if report.wants(subject.name):
            with table.attempt(subject.name):
                sample = partial(one_round, replace(subject, flags=FLAGS))
                figures = measure.interleaved(report.runs, sample)
                note = "Coz was not right by the cap" if figures["coz capped"] else ""
                table.add(subject.name, figures, Target("sooner", 20, at_least=True), note)
