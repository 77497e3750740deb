"""`./dev demo`: a ranking, a projection beside the real optimisation, and a scaling table."""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from . import corpus, measure, programs
from .measure import Command, Failure

RUNS = 3
EXAMPLE = [str(measure.BUILD / "examples" / "prime_cache")]


def show(command: Command) -> None:
    words = [word.removeprefix(f"{measure.ROOT}/") for word in command]
    print(f"\n$ {shlex.join(words)}", flush=True)
    if subprocess.run(command).returncode != 0:
        raise Failure("that command failed")


def show_ranking() -> None:
    print("\nexamples/prime_cache.c keeps a cache behind one lock. What is worth optimising in it?")
    folder = measure.BUILD / "demo"
    page = folder / "report.html"
    show([measure.WARPSIGHT, "profile", "--cores", "8", "-o", str(folder), "--", *EXAMPLE])
    show([measure.WARPSIGHT, "report", str(folder), "--format", "html", "-o", str(page)])
    print(f"Open {page.as_uri()} for its curves, threads and source.")


def show_example() -> None:
    before = EXAMPLE
    after = [*before, "--sharded"]
    specification = str(measure.ROOT / "examples" / "prime_cache.ini")
    print("\nWhat if that lock were sharded?")
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder) / "result.json"
        options = ("--runs", str(RUNS), "--spec", specification, "--json", str(result))
        show(measure.under_warpsight(before, *options))
        projection = json.loads(result.read_text())["projections"][0]

    print("\nThe example also has the real optimisation, behind --sharded. Timing both...\n")
    cores = len(os.sched_getaffinity(0))
    real = measure.interleaved(
        RUNS,
        lambda: {
            "before": measure.seconds(before, cores=cores),
            "after": measure.seconds(after, cores=cores),
        },
    )
    for name, slow, fast in (
        ("projected", projection["baseline_seconds"], projection["warped_seconds"]),
        ("real", real["before"], real["after"]),
    ):
        print(f"  {name:9}  {slow:.3f} s -> {fast:.3f} s  {slow / fast:.2f}x")


def show_scaling() -> None:
    print("\nDebian's pigz, unmodified, starts a thread for each core that it sees. Does it scale?")
    command = ["pigz", "-c", str(corpus.text_file(32))]
    counts = ",".join(map(str, programs.SCALING_CORES))
    show(measure.under_warpsight(command, "--runs", str(RUNS), "--cores", counts))


if __name__ == "__main__":
    try:
        show_ranking()
        show_example()
        show_scaling()
    except Failure as failure:
        sys.exit(f"demo: {failure}")
