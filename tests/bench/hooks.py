"""What one call of an instrumented function costs, under a live fn: warp and under uftrace.

The program times its own calls, so neither tool is charged for starting or for its other processes.
A cost is what is added to the same call in a build without instrumentation.
"""

import contextlib
import json
import re
import tempfile
from functools import partial
from pathlib import Path

from . import measure
from .measure import Document, Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 5
COLUMNS = {"uftrace": ".1f", "warpsight": ".1f", "ratio": ".2f"}
BUILDS = {
    "patchable": "-fpatchable-function-entry=5",
    "instrument-functions": "-finstrument-functions",
    "pg": "-pg",
}


def check_calls(tool: str, seen: int, costs: Document) -> None:
    if seen != costs["calls"]:
        raise Failure(f"{tool} saw {seen} of {costs['calls']} calls")


def ticks_under_uftrace(binary: str, patch: bool) -> float:
    # Library calls and scheduler events are work that we do not ask of it.
    options = ["--no-libcall", "--no-event", *(["--patch=^leaf$"] if patch else [])]
    costs = measure.printed(["uftrace", "record", *options, binary])
    measure.seconds(["uftrace", "report", "--output-fields=call"], Path("report"))
    row = re.search(r"(\d+) +leaf$", Path("report").read_text(), re.MULTILINE)
    check_calls("uftrace", int(row[1]) if row else 0, costs)
    return float(costs["call_ticks"])


def ticks_under_warpsight(binary: str) -> float:
    options = ("--once", "--warp", "fn:leaf=2x", "--json", "run.json")
    costs = measure.printed(measure.under_warpsight([binary], *options))
    regions = json.loads(Path("run.json").read_text())["regions"]
    entries = {region["name"]: region["entries"] for region in regions}
    check_calls("warpsight", entries.get("fn:leaf", 0), costs)
    return float(costs["call_ticks"])


def one_round(build: str) -> Sample:
    plain = measure.printed([measure.compiled("costs", "-g", "bench/costs.c")])
    binary = measure.compiled(f"costs-{build}", "-g", BUILDS[build], "bench/costs.c")
    # uftrace and -pg both leave files where they run.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        ticks = {
            "uftrace": ticks_under_uftrace(binary, patch=build == "patchable"),
            "warpsight": ticks_under_warpsight(binary),
        }
    ns = {tool: (count - plain["call_ticks"]) * plain["tick_ns"] for tool, count in ticks.items()}
    return {**ns, "ratio": ns["warpsight"] / ns["uftrace"]}


def run(report: Report) -> None:
    table = report.table("One instrumented call: added nanoseconds", COLUMNS)
    for build in BUILDS:
        if report.wants(build):
            with table.attempt(build):
                figures = measure.interleaved(report.runs, partial(one_round, build))
                table.add(build, figures, Target("ratio", 0.5))
