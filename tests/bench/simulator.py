"""The simulator's speed and miss rates beside Cachegrind's, and what violations cost it."""

import functools
import tempfile
from pathlib import Path

from . import corpus, measure
from .measure import Command, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
FOLDER = measure.BUILD / "tests" / "bench"
KERNELS = str(FOLDER / "kernels")
LENGTH = 100_000_000
START_MS = 100
PROGRAMS = {
    "pigz": ["pigz", "-p2", "-c"],
    "zstd": ["zstd", "-T2", "-7", "-c"],
    "xz": ["xz", "-T2", "-1", "-c"],
    "pbzip2": ["pbzip2", "-p2", "-c"],
}


def simulated(
    mode: str, command: Command, length: int = LENGTH, start_ms: int = START_MS
) -> Sample:
    words = [str(FOLDER / "simulate"), mode, str(length), str(start_ms), *command]
    return dict(measure.printed(words))


def cachegrind(command: Command) -> Sample:
    """With the first-level data cache of the simulator's machine."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "out"
        options = ["--cache-sim=yes", "--branch-sim=yes", "--D1=16384,4,64", "--log-file=/dev/null"]
        seconds = measure.seconds(
            ["valgrind", "--tool=cachegrind", *options, f"--cachegrind-out-file={output}", *command]
        )
        lines = [line.split() for line in output.read_text().splitlines() if line]
    rows = {words[0]: words[1:] for words in lines}
    counts = dict(zip(rows["events:"], map(int, rows["summary:"])))
    misses = counts["D1mr"] + counts["D1mw"]
    return {"seconds": seconds, "instructions": counts["Ir"], "misses": misses}


def mips(sample: Sample) -> float:
    return sample["instructions"] / sample["seconds"] / 1e6


def speeds(command: Command) -> Sample:
    theirs = mips(cachegrind(command))
    functional = mips(simulated("functional-only", command))
    whole = mips(simulated("optimistic", command))
    return {
        "Cachegrind": theirs,
        "functional": functional,
        "whole": whole,
        "timing-directed": mips(simulated("timing-directed", command, LENGTH // 50)),
        "functional ratio": functional / theirs,
        "whole ratio": whole / theirs,
    }


def measure_speeds(report: Report) -> None:
    columns = dict.fromkeys(["Cachegrind", "functional", "whole", "timing-directed"], ".0f")
    columns.update(dict.fromkeys(["functional ratio", "whole ratio"], ".2f"))
    table = report.table("Million instructions a second, on one host thread", columns)
    for name in filter(report.wants, PROGRAMS):
        with table.attempt(name):
            command = [*PROGRAMS[name], str(corpus.text_file(24))]
            figures = measure.interleaved(report.runs, functools.partial(speeds, command))
            table.add(name, figures, Target("whole ratio", 0.25, at_least=True))
            ratio = {"functional ratio": figures["functional ratio"]}
            table.add("", ratio, Target("functional ratio", 1, at_least=True))


def measure_misses(report: Report) -> None:
    columns = {"Cachegrind": ".2f", "ours": ".2f", "error": "+.1%"}
    table = report.table("First-level data misses in a thousand instructions", columns)
    for name in filter(report.wants, ["stream", "matrix", "histogram", "search"]):
        with table.attempt(name):
            samples = cachegrind([KERNELS, name]), simulated(
                "optimistic", [KERNELS, name], 10**10, 0
            )
            theirs, ours = (1e3 * sample["misses"] / sample["instructions"] for sample in samples)
            figures = {"Cachegrind": theirs, "ours": ours, "error": measure.error(ours, theirs)}
            table.add(name, figures, Target("error", 0.05))


def violation_costs(period: int) -> Sample:
    calm, sample = (
        simulated("optimistic", [KERNELS, "share", str(rounds)], LENGTH // 4)
        for rounds in (LENGTH, period)
    )
    return {
        "violations": sample["violations"] / sample["instructions"],
        "MIPS": mips(sample),
        "with none": mips(calm),
        "us each": 1e6 * (sample["seconds"] - calm["seconds"]) / max(sample["violations"], 1),
    }


def run(report: Report) -> None:
    measure_speeds(report)
    measure_misses(report)
    columns = {"violations": ".3%", "MIPS": ".0f", "with none": ".0f", "us each": ".2f"}
    table = report.table("Two threads that share a counter", columns)
    for period in (1000, 100, 10) if report.wants("share") else ():
        name = f"every {period} rounds"
        with table.attempt(name):
            table.add(
                name, measure.interleaved(report.runs, functools.partial(violation_costs, period))
            )
