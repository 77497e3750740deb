"""The `host` machine beside this host, and what the out-of-order model and many cores cost."""

import functools
import json
import statistics

from . import corpus, measure, sampling, simulator
from .measure import WARPSIGHT, Command, Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
BOUND = str(measure.BUILD / "tests" / "bench" / "bound")
KERNELS = (
    "hash orbit sort tally-near chase-near multiply blocked tally-far chase-far stream"
    " share padded contend"
).split()
PROGRAMS = {"pigz": ["pigz", "-p2", "-c"], "zstd": ["zstd", "-T2", "-7", "-c"]}
FIXES = {"share": ("padded", "no-invalidation"), "multiply": ("blocked", "hit:l1")}


def native(kernel: str) -> float:
    return float(measure.printed([BOUND, kernel]))


def kernel_times(kernel: str) -> Sample:
    options = ["--region", "kernel", "--samples", "12", "--warming", "4M"]
    result = sampling.simulated([BOUND, kernel], options, ["--machine", "host"])
    if result["seconds"] is None:
        raise Failure("no time, as too few samples have a pace")
    return {"native": native(kernel), "simulated": result["seconds"]}


def program_times(command: Command) -> Sample:
    result = sampling.simulated(command, ["--warming", "8M"], ["--machine", "host"])
    return {"native": measure.seconds(command), "simulated": result["seconds"]}


def measure_times(report: Report) -> None:
    table = report.table("Seconds", {"native": ".3f", "simulated": ".3f", "error": "+.0%"})
    for name in filter(report.wants, [*KERNELS, *PROGRAMS]):
        with table.attempt(name):
            if name in PROGRAMS:
                command = [*PROGRAMS[name], str(corpus.text_file(48))]
                once = functools.partial(program_times, command)
            else:
                once = functools.partial(kernel_times, name)
            figures = measure.interleaved(report.runs, once)
            figures["error"] = measure.error(figures["simulated"], figures["native"])
            table.add(name, figures, Target("error", 0.25) if name in KERNELS else None)


def measure_fixes(report: Report) -> None:
    table = report.table("run --precise", {"real": ".2f", "projected": ".2f", "error": "+.0%"})
    for kernel, (fixed, effect) in FIXES.items():
        if report.wants(f"fix-{kernel}"):
            with table.attempt(kernel):
                real = statistics.median(native(kernel) / native(fixed) for _ in range(7))
                words = [WARPSIGHT, "run", "--precise", "--warp", f"kernel={effect}", "--json", "-"]
                result = json.loads(measure.captured([*words, "--", BOUND, kernel])[0])
                projected = result["projections"][0]["speedup"]
                figures = {"real": real, "projected": projected}
                figures["error"] = measure.error(projected, real)
                table.add(f"{kernel}: {effect}", figures, Target("error", 0.15))


def speeds(command: Command) -> Sample:
    theirs = simulator.mips(simulator.cachegrind(command))
    ours = simulator.mips(simulator.simulated("out-of-order", command, simulator.LENGTH // 2))
    return {"Cachegrind": theirs, "out-of-order": ours, "ratio": ours / theirs}


def measure_speeds(report: Report) -> None:
    columns = {"Cachegrind": ".0f", "out-of-order": ".0f", "ratio": ".2f"}
    table = report.table("Million instructions a second", columns)
    for name in simulator.PROGRAMS if report.wants("speed") else ():
        with table.attempt(name):
            once = functools.partial(speeds, [*simulator.PROGRAMS[name], str(corpus.text_file(24))])
            table.add(name, measure.interleaved(report.runs, once), Target("ratio", 0.1, True))


def run(report: Report) -> None:
    sampling.quietly(WARPSIGHT, "doctor")
    measure_times(report)
    measure_fixes(report)
    measure_speeds(report)
