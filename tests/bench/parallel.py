"""One long interval: parallel timing beside exact timing, and 1,024 cores beside 16."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from . import corpus, measure, sampling, study
from .measure import WARPSIGHT, Command, Document, Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
TRIES = 6
FOLDER = measure.BUILD / "tests" / "bench"
INTERVAL = ("--samples", "1", "--length", "40M", "--warming", "4M")
MACHINES = ("atom", "nehalem")
MANY_MACHINES = (*MACHINES, "partejas", "graphite")
WAYS = {
    "1 thread": ["--parallel", "1"],
    "2 threads": ["--parallel", "2"],
    "lax": ["--parallel", "2", "--epoch", "lax"],
}


def programs() -> dict[str, Command]:
    """What follows `warpsight sample`."""
    text = str(corpus.text_file(48))
    irregular = ("--cores", "16", "--region", "loop", "--")
    return {
        "pigz": ["--cores", "16", "--", "pigz", "-p15", "-c", text],
        "pigz-2": ["--cores", "4", "--", "pigz", "-p2", "-c", text],
        "xz": ["--cores", "4", "--", "xz", "-T4", "-1", "-c", text],
        "stencil": stencil(16),
        **{name: [*irregular, *study.program(name)] for name in ("dmr", "sssp", "kmeans")},
        "share": ["--region", "kernel", "--", str(FOLDER / "bound"), "share"],
    }


def stencil(threads: int) -> Command:
    return [
        "--cores",
        str(threads),
        "--region",
        "steps",
        "--",
        str(FOLDER / "throng"),
        str(threads),
    ]


def is_whole(folder: str) -> bool:
    """Whether the interval ends before the program does, or the region."""
    index = json.loads((Path(folder) / "live-points" / "index.json").read_text())
    return not {"room", "reason"} & set(index["points"][0]) and "gap" not in index


@contextmanager
def live_point(program: Command) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1, 1 + TRIES):
            with suppress(Failure):
                options = ["-o", folder, "--seed", str(seed), *INTERVAL]
                measure.seconds([WARPSIGHT, "sample", *options, *program])
                if is_whole(folder):
                    break
        else:
            raise Failure(f"no full interval in {TRIES} executions")
        yield folder


def simulate(folder: str, machine: str, *options: str) -> Document:
    """Adds its peak memory. Its seconds include reading the live-point and warming."""
    peak = Path(folder) / "peak"
    command = [WARPSIGHT, "sim", folder, "--machine", machine, *options]
    sampling.quietly("time", "--format=%M", f"--output={peak}", *command)
    result: Document = json.loads((Path(folder) / "result.json").read_text())
    return result | {"MiB": int(peak.read_text()) / 1024}


def rate_of(result: Document) -> float:
    return float(result["instructions"] / result["host_seconds"] / 1e6)


def parallel_round(folder: str, machine: str) -> Sample:
    exact = simulate(folder, machine)
    results = {name: simulate(folder, machine, *options) for name, options in WAYS.items()}
    return {
        "exact M/s": rate_of(exact),
        **{name: rate_of(result) / rate_of(exact) for name, result in results.items()},
        "error": measure.error(exact["ipc"], results["2 threads"]["ipc"]),
        "local": results["2 threads"]["parallel"]["share"],
        "lax error": measure.error(exact["ipc"], results["lax"]["ipc"]),
    }


def measure_parallel(report: Report) -> None:
    columns = {"exact M/s": ".0f", "1 thread": ".2f", "2 threads": ".2f", "error": "+.1%"}
    columns |= {"local": ".0%", "lax": ".2f", "lax error": "+.1%"}
    table = report.table("Speed over exact timing, and the error in cycles", columns)
    for name, program in programs().items():
        if report.wants(name):
            with table.attempt(name), live_point(program) as folder:
                for machine in MACHINES:
                    once = partial(parallel_round, folder, machine)
                    figures = measure.interleaved(report.runs, once)
                    table.add(f"{name} on {machine}", figures, Target("2 threads", 1.5, True))
                    table.add("", {"error": figures["error"]}, Target("error", 0.04))


def many_round(few: str, many: str, machine: str) -> Sample:
    small, large = simulate(few, machine), simulate(many, machine)
    rates = {"16": rate_of(small), "1,024": rate_of(large)}
    return {**rates, "ratio": rates["1,024"] / rates["16"], "MiB": large["MiB"]}


def measure_many(report: Report) -> None:
    columns = {"16": ".1f", "1,024": ".1f", "ratio": ".2f", "MiB": ".0f"}
    table = report.table("Million instructions a second, by threads and cores", columns)
    if report.wants("many"):
        with table.attempt("stencil"), live_point(stencil(16)) as few:
            with live_point(stencil(1024)) as many:
                for machine in MANY_MACHINES:
                    once = partial(many_round, few, many, machine)
                    figures = measure.interleaved(report.runs, once)
                    table.add(machine, figures, Target("ratio", 0.25, True))
                    table.add("", {"MiB": figures["MiB"]}, Target("MiB", 8e9 / 2**20))


def run(report: Report) -> None:
    measure_parallel(report)
    measure_many(report)
