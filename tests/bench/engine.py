"""What the RTL engine needs in clocks, and how fast Verilator simulates it."""

import functools
import tempfile
from pathlib import Path

from . import corpus, measure
from .measure import Sample
from .report import Report, Target

DEFAULT_RUNS = 3
ENGINE = str(measure.BUILD / "tests" / "bench" / "engine")
SAMPLES = 4
LENGTH = 500_000
PROGRAMS = {"pigz": ["pigz", "-c", "-p{}"], "zstd": ["zstd", "-c", "-7", "-B1M", "-T{}"]}
PATTERNS = {"atomic": 1, "barrier": 2, "critical": 3, "fifo": 4, "padded": 8}

# In clocks: a microsecond each way, and DRAM's latency, at the frequency that the docs assume.
BOARD = ["25", "5"]
IDEAL = ["0", "0"]


def total(sources: list[str], cores: int, delays: list[str]) -> Sample:
    runs = [measure.printed([ENGINE, item, str(cores), str(LENGTH), *delays]) for item in sources]
    return {key: sum(run[key] for run in runs) for key in runs[0]}


def speed(sources: list[str], cores: int) -> Sample:
    sums = total(sources, cores, IDEAL)
    return {"thousand a second": sums["instructions"] / sums["seconds"] / 1e3}


def clocks(sources: list[str], cores: int) -> Sample:
    ideal, board = total(sources, cores, IDEAL), total(sources, cores, BOARD)
    figures = {
        "a core-cycle": ideal["clocks"] / ideal["cycles"] / cores,
        "a busy one": ideal["clocks"] / ideal["busy"],
        "with delays": board["clocks"] / board["busy"],
        "an instruction, likewise": board["clocks"] / board["instructions"],
    }
    if ideal["references"]:
        figures["a reference"] = ideal["warming"] / ideal["references"]
    return figures


def live_points(name: str, cores: int, folder: Path) -> list[str]:
    options = ["--samples", str(SAMPLES), "--cores", str(cores), "--length", str(LENGTH)]
    program = [word.format(cores) for word in PROGRAMS[name]] + [str(corpus.text_file(96))]
    measure.seconds([measure.WARPSIGHT, "sample", *options, "-o", str(folder), "--", *program])
    return sorted(map(str, folder.glob("live-points/*.point")))


def run(report: Report) -> None:
    headings = ["a core-cycle", "a busy one", "with delays", "an instruction, likewise"]
    costs = report.table("Clocks for", dict.fromkeys([*headings, "a reference"], ".2f"))
    rates = []
    for name in filter(report.wants, [*PROGRAMS, *PATTERNS]):
        for cores in (1, 4, 16, 64, 128) if name in PROGRAMS else (16, 64):
            label = f"{name} on {cores}"
            with costs.attempt(label), tempfile.TemporaryDirectory() as folder:
                real = name in PROGRAMS
                sources = live_points(name, cores, Path(folder)) if real else [str(PATTERNS[name])]
                target = Target("with delays", 2) if cores >= 16 else None
                costs.add(label, clocks(sources, cores), target)
                if real:
                    once = functools.partial(speed, sources, cores)
                    rates.append((label, measure.interleaved(report.runs, once)))
    speeds = report.table("Instructions under Verilator", {"thousand a second": ".0f"})
    for label, figures in rates:
        speeds.add(label, figures, Target("thousand a second", 500, at_least=True))
