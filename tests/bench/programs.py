"""Debian's own multithreaded programs, unmodified."""

import filecmp
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import cores, corpus, measure
from .measure import Command, Failure, Sample
from .report import Report, Table, Target

DEFAULT_RUNS = 5
SCALING_CORES = (1, 2, 4, 8, 16, 64)


@dataclass(frozen=True)
class Program:
    name: str
    options: str  # with blocks small enough to give 64 cores work
    threads_option: str
    mebibytes: int

    def command(self, threads: int) -> list[str]:
        options = f"{self.options} {self.threads_option}{threads}".split()
        return [self.name, *options, str(corpus.text_file(self.mebibytes))]


PROGRAMS = (
    Program("pigz", "-c", "-p", 64),
    Program("pbzip2", "-c -b2", "-p", 48),
    Program("zstd", "-c -9 -B1M --zstd=wlog=20", "-T", 64),
    Program("xz", "-c -2 --block-size=256KiB", "-T", 24),
    Program("sort", "--buffer-size=1G --ignore-case", "--parallel=", 64),
)


def one_round(command: Command) -> Sample:
    with tempfile.TemporaryDirectory() as folder:
        expected, actual = Path(folder) / "native", Path(folder) / "once"
        native = measure.seconds(command, expected)
        once = measure.seconds(measure.under_warpsight(command, "--once"), actual)
        if not filecmp.cmp(expected, actual, shallow=False):
            raise Failure("the output under `run --once` differs from the native output")
    return {"native": native, "run --once": once, "ratio": once / native}


def add_scaling(table: Table, program: Program) -> None:
    # A fixed pool, because sort's default stops at 8 and zstd's counts the host's physical cores.
    command = program.command(max(SCALING_CORES))
    document = measure.project(command, "--runs", "1", "--cores", ",".join(table.columns))
    times = {str(row["cores"]): row["baseline_seconds"] for row in document["projections"]}
    table.add(program.name, times)


def run(report: Report) -> None:
    chosen = [program for program in PROGRAMS if report.wants(program.name)]

    columns = {"native": ".3f", "run --once": ".3f", "ratio": ".2f"}
    table = report.table("Real programs, output compared byte for byte: real seconds", columns)
    for program in chosen:
        with table.attempt(program.name):
            figures = measure.interleaved(report.runs, partial(one_round, program.command(2)))
            table.add(program.name, figures, Target("ratio", 1.10))

    table = report.table("Real programs, from 1 host core to 2: seconds", cores.COLUMNS)
    for program in chosen:
        sample = partial(cores.one_core_to_two, program.command(2))
        cores.add_row(table, program.name, report.runs, sample)

    columns = {str(count): ".3f" for count in SCALING_CORES}
    table = report.table("Real programs with 64 threads, by cores: projected seconds", columns)
    for program in chosen:
        with table.attempt(program.name):
            add_scaling(table, program)
