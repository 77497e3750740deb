"""Runs every program in this folder and in projections/. A program checks itself and exits 0.

All of them run natively. Those in this folder also run under the runtime in both orders, on 1, 2
and 16 target cores, and once under `profile` on 2; TEST_CORES tells them how many. Lines of a
program's first comment add to that:

    arguments: A B             run everything once with each word as the only argument
    warps: W W                 run the matrix a second time, with these warps
    expect: CONDITION          holds after every run under the runtime
    expect-warped: CONDITION   holds after every run with `warps`
    case: OPTIONS => CONDITION holds after `warpsight run --once OPTIONS`, in both orders

A condition is a Python expression over the names in `facts`. Those of its `and` clauses that name a
time, or are wrapped in `timed()`, get the attempts of a TimedCase. Tests are named so that -k can
select them: `-k _native`, `-k mutex_robust_strict_16`, `-k _profile`, `-k Projections`.
"""

import ast
import contextlib
import itertools
import re
import shlex
import unittest
from pathlib import Path
from types import SimpleNamespace

from harness import BUILD, Profile, Run, TimedCase, add_test, execute, near

HERE = Path(__file__).resolve().parent
ORDERS = ("lax", "strict")
CORES = (1, 2, 16)
KEYS = ("arguments", "warps", "expect", "expect-warped", "case")
TIMED = re.compile(r"(\b|_)(ms|seconds)\b|\b(near|timed)\(")


class Program:
    """A test program, and what its first comment declares."""

    def __init__(self, source):
        self.name = source.stem
        self.lines = {key: [] for key in KEYS}
        comment = source.read_text(encoding="utf-8").split("*/")[0]
        for key, value in re.findall(r"^ \* ([a-z-]+): (.*)$", comment, re.MULTILINE):
            if key not in self.lines:
                raise ValueError(f"{source}: unknown key {key!r}; use one of {KEYS}")
            self.lines[key].append(value.strip())

    def words(self, key):
        return " ".join(self.lines[key]).split()

    def variants(self):
        """The name and the command line of each way to start the program."""
        path = BUILD / "tests" / "programs" / self.name
        listed = [(f"{self.name}_{word}", [path, word]) for word in self.words("arguments")]
        return listed or [(self.name, [path])]


def facts(run):
    """The names that a condition may use: these, each counter, and each region."""
    regions = {
        name: SimpleNamespace(
            **region, ms=1e3 * region["seconds"], waiting_ms=1e3 * region["waiting_seconds"]
        )
        for name, region in run.regions.items()
    }
    return {
        **regions,
        **run.document["counters"],
        "ms": run.projected_ms,
        "near": near,
        "timed": bool,
        "output": run.process.stdout,
        "warnings": run.warnings,
    }


def check_native(_test, command):
    execute(command)


def check_run(test, program, command, options, conditions):
    cores = options[options.index("--cores") + 1]
    run = Run(command, options, env={"TEST_CORES": cores})
    test.assertEqual([row["cores"] for row in run.document["projections"]], [int(cores)], run)
    check_conditions(test, program, run, conditions)


def check_profile(test, program, command):
    profile = Profile(command, ["--cores", "2"], env={"TEST_CORES": "2"})
    test.assertEqual(profile.document["cores"], 2, profile)
    check_conditions(test, program, profile, [])


def check_conditions(test, program, run, conditions):
    known = facts(run)
    for condition in ["ms > 0", *program.lines["expect"], *conditions]:
        for clause in clauses(condition):
            with test.timing() if TIMED.search(clause) else contextlib.nullcontext():
                test.assertTrue(eval(clause, known), f"{clause}, with ms = {known['ms']:.1f}{run}")


def clauses(condition):
    tree = ast.parse(condition, mode="eval").body
    joined = isinstance(tree, ast.BoolOp) and isinstance(tree.op, ast.And)
    return [ast.unparse(clause) for clause in (tree.values if joined else [tree])]


def matrix(program):
    """The name, options and conditions of each run that a behaviour gets."""
    warps = [word for warp in program.words("warps") for word in ("--warp", warp)]
    for order, cores in itertools.product(ORDERS, CORES):
        options = ["--sync", order, "--cores", str(cores)]
        yield f"{order}_{cores}_plain", options, []
        if warps:
            yield f"{order}_{cores}_warped", options + warps, program.lines["expect-warped"]


def cases(program):
    """As `matrix`, for the runs that a program lists."""
    for order, (number, line) in itertools.product(ORDERS, enumerate(program.lines["case"], 1)):
        options, condition = line.split("=>")
        yield f"{order}_case{number}", ["--sync", order, *shlex.split(options)], [condition.strip()]


def add_programs(test_class, folder, *plans, profiled=False):
    for source in [*folder.glob("*.c"), *folder.glob("*.cpp")]:
        program = Program(source)
        runs = [run for plan in plans for run in plan(program)]
        if not runs:
            raise ValueError(f"{source}: no `case:` line, so nothing would be projected")
        for name, command in program.variants():
            add_test(test_class, f"{name}_native", check_native, command)
            if profiled:
                add_test(test_class, f"{name}_profile", check_profile, program, command)
            for mode, *details in runs:
                add_test(test_class, f"{name}_{mode}", check_run, program, command, *details)


class Behaviours(TimedCase):
    """Programs behave under the runtime as they do natively."""


class Projections(TimedCase):
    """Programs that burn set amounts of CPU time project what arithmetic says."""

    def test_a_seed_decides_which_entries_are_warped(self):
        def drawn(seed):
            options = ["--seed", seed, "--warp", "step=2x@0.5"]
            run = Run([BUILD / "tests" / "programs" / "probability"], options)
            return run.regions["step"]["warped_entries"]

        counts = [drawn(seed) for seed in range(1, 5)]
        self.assertEqual([drawn(1), drawn(2)], counts[:2])
        self.assertGreater(len(set(counts)), 1)


add_programs(Behaviours, HERE, matrix, cases, profiled=True)
add_programs(Projections, HERE / "projections", cases)

if __name__ == "__main__":
    unittest.main()
