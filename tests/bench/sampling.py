"""Live-points: how many complete, how near their estimates come, and what `--precise` costs."""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from . import corpus, measure, simulator
from .measure import WARPSIGHT, Command, Sample
from .report import Report, Target

DEFAULT_RUNS = 10
SUBJECT = str(measure.BUILD / "tests" / "simulator" / "simulator_sampled")
SYSBENCH = {
    "sysbench cpu": ["sysbench", "cpu", "--threads=2", "--time=1", "run"],
    "sysbench memory": ["sysbench", "memory", "--threads=2", "--time=1", "run"],
    "sysbench mutex": ["sysbench", "mutex", "--threads=4", "run"],
    "sysbench threads": ["sysbench", "threads", "--threads=4", "--time=1", "run"],
}
# Each has one long region; the numbers are its millions of rounds.
REGIONS = {"near": "100", "far": "30", "sorts": "4", "phases": "300"}


def quietly(*words: object) -> str:
    return subprocess.run(
        [str(word) for word in words],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        check=True,
    ).stderr


def simulated(command: Command, sampling: Command = (), simulating: Command = ()) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        quietly(WARPSIGHT, "sample", "-o", folder, *sampling, "--", *command)
        quietly(WARPSIGHT, "sim", folder, *simulating)
        return dict(json.loads((Path(folder) / "result.json").read_text()))


def measure_completion(report: Report) -> None:
    table = report.table(
        "Of 100 samples", {"complete": ".0%", "ended early": ".0%", "paced": ".0%"}
    )
    text = str(corpus.text_file(24))
    programs = {name: [*words, text] for name, words in simulator.PROGRAMS.items()} | SYSBENCH
    for name in filter(report.wants, programs):
        with table.attempt(name):
            result = simulated(programs[name], ["--samples", "100", "--warming", "4M"])
            keys = {"complete": "samples", "ended early": "short_samples", "paced": "paced_samples"}
            figures = {column: result[key] / result["live_points"] for column, key in keys.items()}
            table.add(name, figures, Target("complete", 0.95, at_least=True))


def region_errors(command: Command, runs: int) -> Sample:
    whole = simulator.simulated("optimistic", command, 10**11, 0)
    truth = whole["instructions"] / whole["cycles"]
    results = [
        simulated(command, ["--region", "long", "--seed", str(seed)]) for seed in range(runs)
    ]
    errors = [abs(measure.error(result["ipc"], truth)) for result in results]
    return {
        "whole": truth,
        "error": statistics.median(errors),
        "worst": max(errors),
        "interval": statistics.median(result["ipc_high"] / result["ipc"] - 1 for result in results),
        "covered": statistics.mean(
            result["ipc_low"] <= truth <= result["ipc_high"] for result in results
        ),
    }


def measure_estimates(report: Report) -> None:
    columns = {"whole": ".4f", "error": ".2%", "worst": ".2%", "interval": ".2%", "covered": ".0%"}
    table = report.table("IPC from 30 samples of a region, beside simulating all of it", columns)
    for name in filter(report.wants, REGIONS):
        with table.attempt(name):
            table.add(
                name,
                region_errors([SUBJECT, name, "1", REGIONS[name]], report.runs),
                Target("error", 0.03),
            )


def padding_error(cores: int, samples: int) -> Sample:
    sampling = ["--region", "count", "--cores", str(cores), "--samples", str(samples)]
    rounds = str(800 // cores)
    shared = simulated(
        [SUBJECT, "shared", "0", rounds], sampling, ["--warp", "count=no-invalidation"]
    )
    padded = simulated([SUBJECT, "padded", "0", rounds], sampling)
    line, cost = shared["lines"][0], shared["total"]
    assert line["name"].startswith("counters") and line["sharing"] == "false", line
    return {
        "speedup": shared["speedup"],
        "projected IPC": shared["ipc"],
        "padded IPC": padded["ipc"],
        "error": measure.error(shared["seconds"], padded["seconds"]),
        "in IPC": measure.error(shared["ipc"], padded["ipc"]),
        "in CPI": measure.error(cost["cpi"] * cost["cost_ratio"], padded["total"]["cpi"]),
    }


def precise_cost(command: Command, warp: str) -> Sample:
    words = ["/usr/bin/time", "-f", "%e %M", WARPSIGHT, "run", "--precise", "--warp", warp, "--"]
    seconds, kib = quietly(*words, *command).split()[-2:]
    return {"native s": measure.seconds(command), "seconds": float(seconds), "MiB": int(kib) / 1024}


def run(report: Report) -> None:
    measure_completion(report)
    measure_estimates(report)
    columns = {"speedup": ".2f", "projected IPC": ".3f", "padded IPC": ".3f"}
    table = report.table(
        "no-invalidation beside the padded program",
        columns | dict.fromkeys(["error", "in IPC", "in CPI"], "+.1%"),
    )
    for cores, samples in ((2, 30), (16, 30), (2, 200)):
        name = f"{cores} cores, {samples} samples"
        if report.wants(f"padding-{cores}-{samples}"):
            with table.attempt(name):
                figures = measure.interleaved(5, lambda: padding_error(cores, samples))
                table.add(name, figures, Target("error", 0.05))
    table = report.table("run --precise", {"native s": ".2f", "seconds": ".1f", "MiB": ".0f"})
    cases = {
        "shared": ([SUBJECT, "shared", "2", "150"], "count=no-invalidation"),
        "compress": (["pigz", "-p2", "-c", str(corpus.text_file(48))], "fn:deflate=hit:l1"),
    }
    for name in filter(report.wants, cases):
        with table.attempt(name):
            table.add(name, precise_cost(*cases[name]), Target("seconds", 30))
