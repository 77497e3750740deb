"""Measures Warpsight against its targets. Exits 1 if one is missed."""

import argparse
import json
import os
import sys
from dataclasses import asdict

from . import (
    applications,
    cores,
    coz,
    engine,
    hooks,
    machines,
    measure,
    overhead,
    parallel,
    profiling,
    programs,
    ranking,
    runtimes,
    sampling,
    scale,
    servers,
    simulator,
    speedup,
    study,
    sync,
    targets,
    views,
)
from .report import Report

SECTIONS = {
    "speedup": (speedup.run, speedup.DEFAULT_RUNS),
    "cores": (cores.run, cores.DEFAULT_RUNS),
    "sync": (sync.run, sync.DEFAULT_RUNS),
    "overhead": (overhead.run, overhead.DEFAULT_RUNS),
    "programs": (programs.run, programs.DEFAULT_RUNS),
    "ranking": (ranking.run, ranking.DEFAULT_RUNS),
    "targets": (targets.run, targets.DEFAULT_RUNS),
    "profiling": (profiling.run, profiling.DEFAULT_RUNS),
    "hooks": (hooks.run, hooks.DEFAULT_RUNS),
    "coz": (coz.run, coz.DEFAULT_RUNS),
    "runtimes": (runtimes.run, runtimes.DEFAULT_RUNS),
    "applications": (applications.run, applications.DEFAULT_RUNS),
    "scale": (scale.run, scale.DEFAULT_RUNS),
    "servers": (servers.run, servers.DEFAULT_RUNS),
    "views": (views.run, views.DEFAULT_RUNS),
    "simulator": (simulator.run, simulator.DEFAULT_RUNS),
    "sampling": (sampling.run, sampling.DEFAULT_RUNS),
    "engine": (engine.run, engine.DEFAULT_RUNS),
    "machines": (machines.run, machines.DEFAULT_RUNS),
    "parallel": (parallel.run, parallel.DEFAULT_RUNS),
    "study": (study.run, study.DEFAULT_RUNS),
}


class Selection:
    """The cases that --only names. Remembers all it is asked about, to explain a wrong name."""

    def __init__(self, only: list[str]) -> None:
        self.only = only
        self.offered: set[str] = set()

    def wants(self, name: str) -> bool:
        self.offered.add(name)
        return not self.only or name in self.only


def main() -> int:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--only", action="append", default=[], metavar="CASE", help="repeatable")
    parser.add_argument("--runs", type=int, metavar="N", help="rounds behind each median")
    arguments = parser.parse_intermixed_args()
    for name in arguments.sections:
        if name not in SECTIONS:
            parser.error(f"no section {name}; choose from {', '.join(SECTIONS)}")
    if arguments.runs is not None and arguments.runs < 1:
        parser.error("--runs takes a number from 1 up")

    # sort's speed depends on the locale.
    os.environ["LC_ALL"] = "C"
    folder = measure.BUILD / "bench"
    folder.mkdir(exist_ok=True)
    selection = Selection(arguments.only)
    verdicts = []
    for name in arguments.sections or SECTIONS:
        run, default_runs = SECTIONS[name]
        report = Report(arguments.runs or default_runs, selection.wants)
        run(report)
        tables = [table for table in report.tables if table.rows]
        if tables:
            document = {"runs": report.runs, "tables": [asdict(table) for table in tables]}
            (folder / f"{name}.json").write_text(json.dumps(document, indent=2) + "\n")
        verdicts += [row["ok"] for table in tables for row in table.rows if "ok" in row]

    for name in arguments.only:
        if name not in selection.offered:
            parser.error(f"no case {name}; choose from {', '.join(sorted(selection.offered))}")
    print(f"\n{sum(verdicts)} of {len(verdicts)} targets met. The figures are in {folder}/*.json")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
