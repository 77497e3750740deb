"""A server's projected throughput and latency, against those of its real optimisation."""

from dataclasses import dataclass
from functools import partial

from . import cores, measure
from .cases import Case
from .measure import Document, Failure, Sample
from .report import Report

DEFAULT_RUNS = 5
SERVER = Case("server", "server", ("lookup=4x",), folder="bench")
WINDOW = ("--delay", "0.1", "--duration", "1")
# The native run in a round of `warpsight run` must outlast the window too.
ENDLESS_REQUESTS = 1_000_000
LATENCIES = {"median ms": "latency_median_seconds", "p99 ms": "latency_p99_seconds"}


@dataclass(frozen=True)
class Load:
    name: str
    connections: int
    requests: int  # about a window's worth

    def options(self, requests: int) -> list[str]:
        return ["--threads", str(self.connections), "--items", str(requests // self.connections)]


# With one connection a request never queues. With eight, the two workers are never idle.
LOADS = (Load("light", 1, 3000), Load("saturated", 8, 6000))


def figure(document: Document, region: str, key: str) -> float:
    for found in document["regions"]:
        if found["name"] == region and found.get(key):
            return float(found[key])
    raise Failure(f'the result has no {key} for region "{region}"')


def one_round(load: Load) -> Sample:
    """Each figure twice: under "expected NAME" and under "projected NAME"."""
    before = measure.printed(SERVER.before(*load.options(load.requests)))
    after = measure.printed(SERVER.after(*load.options(load.requests)))
    options = ("--runs", "1", *WINDOW, *measure.warp_options(SERVER.warps))
    document = measure.project(SERVER.before(*load.options(ENDLESS_REQUESTS)), *options)
    served = partial(figure, document, "served")
    figures = {
        "expected gain": after["throughput"] / before["throughput"],
        "projected gain": served("throughput") / served("baseline_throughput"),
        "expected k requests/s": after["throughput"] / 1e3,
        "projected k requests/s": served("throughput") / 1e3,
    }
    for name, key in LATENCIES.items():
        figures[f"expected {name}"] = 1e3 * after[key]
        figures[f"projected {name}"] = 1e3 * figure(document, "round-trip", key)
    return figures


def run(report: Report) -> None:
    title = "A server on 2 cores, against its real optimisation as its client's clock sees it"
    table = report.table(title, cores.COLUMNS)
    for load in LOADS:
        if report.wants(load.name):
            with table.attempt(load.name):
                figures = measure.interleaved(report.runs, partial(one_round, load))
                for name in ("gain", "k requests/s", *LATENCIES):
                    pair = {side: figures[f"{side} {name}"] for side in ("expected", "projected")}
                    table.add(f"{load.name}, {name}", cores.with_error(pair), cores.TARGET)
