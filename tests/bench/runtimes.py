"""One imbalanced workload, on six threading runtimes."""

from functools import partial

from . import cores, measure, speedup
from .cases import Case
from .measure import Failure, Sample
from .report import Report, Target

DEFAULT_RUNS = 3
CASES = tuple(
    Case(name, name, ("refine=4x",), folder="runtimes")
    for name in ("pthreads", "cxx20", "rust", "tbb", "libgomp", "libomp")
)
# A twin's idle threads must not spin: they would keep those that wake from the host's few cores.
NO_SPINNING = {"OMP_WAIT_POLICY": "passive", "KMP_BLOCKTIME": "0"}


def against_twin(case: Case) -> Sample:
    size = ("--threads", str(cores.WIDE))
    twin = case.before(*size, "--twin", f"{cores.step_ns():.4f}")
    with measure.environment(NO_SPINNING):
        output, expected = measure.captured(twin)
    at_once = int(output.split()[-1])
    if at_once != cores.WIDE:
        raise Failure(f"the twin ran {at_once} tasks at once, not {cores.WIDE}, so it is no guide")
    return {
        "expected": expected,
        "projected": measure.projected_seconds(case.before(*size), cores.WIDE),
    }


def run(report: Report) -> None:
    chosen = [case for case in CASES if report.wants(case.name)]
    table = report.table("Runtimes on 2 cores: seconds, model error, speedups", speedup.COLUMNS)
    for case in chosen:
        with table.attempt(case.name):
            options = measure.warp_options(case.warps)
            figures = speedup.compare(report.runs, case.before(), case.after(), options)
            table.add(case.name, figures, Target("error", 0.10))

    title = f"Runtimes from 2 host cores to {cores.WIDE}, against sleeping twins: seconds"
    table = report.table(title, cores.COLUMNS)
    for case in chosen:
        cores.add_row(table, case.name, report.runs, partial(against_twin, case))
