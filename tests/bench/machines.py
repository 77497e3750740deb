"""The `host` machine beside this host, and what the out-of-order model and many cores cost."""

import functools
import json
import statistics
import time
from typing import Callable

from . import corpus, measure, sampling, simulator
from .measure import WARPSIGHT, Command, Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 1
BOUND = str(measure.BUILD / "tests" / "bench" / "bound")
KERNELS = (
    "hash orbit sort tally-near chase-near multiply blocked tally-far chase-far stream"
    " share padded contend attract parse descend vote"
).split()
FRESH = "edit sift smooth mingle".split()
# Each snapshot of these is 64 MiB or more, and they miss in any cache however long it is warmed.
LARGE = "tally-far chase-far stream smooth".split()
PROGRAMS = {"pigz": ["pigz", "-p2", "-c"], "zstd": ["zstd", "-T2", "-7", "-c"]}
FIXES = {"share": ("padded", "no-invalidation"), "multiply": ("blocked", "hit:l1")}


def measure_host() -> None:
    """Before each case, as a virtual machine's cores and neighbours change by the minute."""
    sampling.quietly(WARPSIGHT, "doctor")


def native(kernel: str) -> float:
    return float(measure.printed([BOUND, kernel]))


def compared(once: Callable[[], float], command: Command, options: Command) -> Sample:
    """Native runs come on both sides of the sampled one. The fastest is the least disturbed."""
    measure_host()
    times = [once() for _ in range(4)]
    result = sampling.simulated(command, options, ["--machine", "host"])
    times += [once() for _ in range(4)]
    if result["seconds"] is None:
        raise Failure("no time, as too few samples have a pace")
    return {
        "native": statistics.median(times),
        "fastest": min(times),
        "simulated": result["seconds"],
        "low": result["seconds_low"],
        "high": result["seconds_high"],
    }


def times(name: str) -> Sample:
    if name in PROGRAMS:
        command = [*PROGRAMS[name], str(corpus.text_file(48))]
        return compared(lambda: measure.seconds(command), command, ["--samples", "20"])
    amounts = ["--samples", "6", "--warming", "2M"] if name in LARGE else ["--samples", "20"]
    return compared(lambda: native(name), [BOUND, name], ["--region", "kernel", *amounts])


def measure_times(report: Report, title: str, names: list[str]) -> None:
    columns = {"native": ".3f", "fastest": ".3f", "simulated": ".3f", "low": ".3f", "high": ".3f"}
    table = report.table(title, columns | {"error": "+.0%", "of fastest": "+.0%"})
    for name in filter(report.wants, names):
        with table.attempt(name):
            figures = measure.interleaved(report.runs, functools.partial(times, name))
            figures["error"] = measure.error(figures["simulated"], figures["native"])
            figures["of fastest"] = measure.error(figures["simulated"], figures["fastest"])
            table.add(name, figures, None if name in PROGRAMS else Target("error", 0.25))


def real_gains(kernel: str, fixed: str) -> Sample:
    """Of the whole program, which is what `run` projects, and of the kernel within it."""
    wholes, kernels = [], []
    for name in kernel, fixed:
        began = time.monotonic()
        kernels.append(native(name))
        wholes.append(time.monotonic() - began)
    return {"real": wholes[0] / wholes[1], "kernel, real": kernels[0] / kernels[1]}


def gains(kernel: str, fixed: str, effect: str) -> Sample:
    measure_host()
    real = measure.interleaved(7, functools.partial(real_gains, kernel, fixed))
    words = [WARPSIGHT, "run", "--precise", "--warp", f"kernel={effect}", "--json", "-"]
    result = json.loads(measure.captured([*words, "--", BOUND, kernel])[0])
    ratios = result["simulation"]["applied"][0]["ratios"]
    cost = next(item["ratio"] for item in ratios if item["region"] == "kernel")
    return real | {"projected": result["projections"][0]["speedup"], "kernel, projected": 1 / cost}


def measure_fixes(report: Report) -> None:
    columns = dict.fromkeys(["kernel, real", "kernel, projected", "real", "projected"], ".2f")
    table = report.table("run --precise", columns | {"error": "+.0%"})
    for kernel, (fixed, effect) in FIXES.items():
        if report.wants(f"fix-{kernel}"):
            with table.attempt(kernel):
                once = functools.partial(gains, kernel, fixed, effect)
                figures = measure.interleaved(report.runs, once)
                figures["error"] = measure.error(figures["projected"], figures["real"])
                table.add(f"{kernel}: {effect}", figures, Target("error", 0.15))


def speeds(command: Command) -> Sample:
    theirs = simulator.mips(simulator.cachegrind(command))
    plain, detailed = (
        simulator.mips(simulator.simulated(mode, command, simulator.LENGTH // 2))
        for mode in ("out-of-order", "detailed")
    )
    return {
        "Cachegrind": theirs,
        "nehalem": plain,
        "with all of host's parts": detailed,
        "ratio": plain / theirs,
        "with all": detailed / theirs,
    }


def measure_speeds(report: Report) -> None:
    columns = dict.fromkeys(["Cachegrind", "nehalem", "with all of host's parts"], ".0f")
    columns |= dict.fromkeys(["ratio", "with all"], ".2f")
    table = report.table("Million instructions a second", columns)
    for name in simulator.PROGRAMS if report.wants("speed") else ():
        with table.attempt(name):
            once = functools.partial(speeds, [*simulator.PROGRAMS[name], str(corpus.text_file(24))])
            table.add(name, measure.interleaved(report.runs, once), Target("with all", 0.1, True))


def run(report: Report) -> None:
    measure_times(report, "Seconds", [*KERNELS, *PROGRAMS])
    measure_times(report, "Seconds, of kernels that the model was not developed on", FRESH)
    measure_fixes(report)
    measure_speeds(report)
