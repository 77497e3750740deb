"""Runs every program in this folder, built/ and projections/. A program checks itself and exits 0.

declarations.py says what a program's first comment can ask for. All of them run natively. Those
outside projections/ also run under `profile`, and under `run` in both orders, with and without
warps, on 1, 2 or 16 target cores; TEST_CORES tells them how many. A few more runs are as an
ordinary user and with perf_event refused. WARPSIGHT_TEST_FULL=1 tries every combination.

Tests are named so that -k can select them: `-k _native`, `-k mutex_robust_strict_16`,
`-k _profile`, `-k _user`, `-k _noperf`, `-k Projections`.

They run one at a time. Each run calibrates by spinning on two cores, and two that do so at once
take turns with the cores, at several times the cost.
"""

import itertools
import os
import shlex
import signal
import sys
import time
import unittest
from pathlib import Path

from harness import HANG_SECONDS, Profile, Run, TimedCase, add_test, describe, execute
from programs.conditions import check_conditions
from programs.declarations import HAZARDS, programs_in
from programs.stage import IS_ROOT, Setting, command_of, staged

HERE = Path(__file__).resolve().parent
BEHAVIOURS = list(programs_in(HERE, HERE / "built"))
ORDERS = ("lax", "strict")
CORES = (1, 2, 16)
FULL = os.environ.get("WARPSIGHT_TEST_FULL") == "1"

OWN = Setting(root=IS_ROOT)
# The runs that a program gets in our own setting, by its `matrix:` line.
SMALL = {"lax_2_plain", "lax_16_warped", "strict_16_plain", "strict_2_warped"}
MATRICES = {
    "": {"native", "profile", *SMALL, "lax_16_plain", "lax_1_warped", "strict_1_plain"},
    "small": {"native", "profile", *SMALL},
    "alone": {"native", "profile", "lax_2_warped"},
}
# The runs that each other setting gets. A user who is not root has only the last.
OTHER_SETTINGS = {
    Setting(root=True, perf=False): {"strict_16_warped"},
    Setting(root=False): {"lax_2_warped", "profile"},
    Setting(root=False, perf=False): {"lax_16_warped", "profile"},
}


def shared_memory():
    """What is in /dev/shm, and the System V segments that nobody has attached."""
    rows = [line.split() for line in Path("/proc/sysvipc/shm").read_text().splitlines()[1:]]
    return {*Path("/dev/shm").iterdir(), *(f"segment {row[1]}" for row in rows if row[6] == "0")}


def eventually(condition):
    deadline = time.monotonic() + HANG_SECONDS
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


class Trial:
    """One execution of a program, in folders of its own."""

    def __init__(self, test, program, setting):
        self.test, self.program, self.setting = test, program, setting
        self.command = command_of(program)
        self.cwd, self.temporary = setting.new_folder(), setting.new_folder()
        self.env = dict(word.split("=", 1) for word in program.words("environment"))
        self.env["TMPDIR"] = str(self.temporary)
        self.signal = signal.Signals[program.text("signal")] if program.text("signal") else 0
        self.shared_before = shared_memory()

    def execute(self, command, status):
        return execute(command, status, self.env, self.cwd)

    def native(self):
        self.check_remains(self.execute([*self.setting.prefix(), *self.command], -self.signal))

    def observed(self, kind, options, conditions, refusal):
        cores = options[options.index("--cores") + 1]
        self.env["TEST_CORES"] = cores
        launcher = self.setting.launcher()
        words = [*launcher, *kind.VERB, *options, "--", *self.command]
        if refusal:
            process = self.execute(words, 2)
            self.test.assertRegex(process.stderr, refusal)
            self.test.assertEqual(process.stdout, "")
        elif self.program.text("outlives") == "launcher":
            process = self.execute(words, -signal.SIGKILL)
        else:
            status = self.signal and 128 + self.signal
            run = kind(self.command, options, launcher, status=status, env=self.env, cwd=self.cwd)
            self.check_report(run, int(cores), [*self.program.lines("expect"), *conditions])
            process = run.process
        self.check_remains(process)

    def check_report(self, run, cores, conditions):
        if not self.signal and not any("valid" in condition for condition in conditions):
            conditions = ["valid and ms > 0", *conditions]
        check_conditions(self.test, run, conditions, perf=self.setting.perf)
        document = run.document
        if not document["valid"]:
            self.test.assertFalse(document.get("projections") or document.get("opportunities"), run)
        elif not self.signal:
            rows = document.get("projections", [document])
            self.test.assertEqual([row["cores"] for row in rows], [cores], run)

    def check_remains(self, process):
        if self.program.text("outlives"):
            path = self.cwd / "survivor"
            said = eventually(lambda: path.exists() and path.read_text())
            self.test.assertEqual(said, "finished\n", describe(process))
        self.test.assertEqual(list(self.temporary.iterdir()), [], describe(process))
        # The whole host shares these, so they are looked at only where a leak is likely.
        if {"fail-open", "endings"} & set(self.program.words("hazard")):
            eventually(lambda: shared_memory() <= self.shared_before)
            self.test.assertEqual(shared_memory() - self.shared_before, set(), describe(process))


def check(test, program, setting, way, *details):
    way(Trial(test, program, setting), *details)


def matrix(program):
    """The name of each run that a behaviour can get, the Trial's method, and its arguments."""
    refusal = program.text("refused")
    if not refusal:
        yield "native", Trial.native
    conditions = program.lines("expect-profile")
    yield "profile", Trial.observed, Profile, ["--cores", "2"], conditions, refusal
    warped = program.lines("expect-warped"), refusal or program.text("refused-warped")
    warps = program.warp_options()
    for order, cores in itertools.product(ORDERS, CORES):
        options = ["--sync", order, "--cores", str(cores)]
        yield f"{order}_{cores}_plain", Trial.observed, Run, options, [], refusal
        yield f"{order}_{cores}_warped", Trial.observed, Run, options + warps, *warped


def add_behaviour(program):
    size = program.text("matrix")
    for mode, *details in matrix(program):
        if FULL or mode in MATRICES[size]:
            add_test(Behaviours, f"{program.name}_{mode}", check, program, OWN, *details)
        for setting, modes in OTHER_SETTINGS.items():
            possible = setting != OWN and (IS_ROOT or not setting.root)
            if possible and (FULL or (mode in modes and size != "alone")):
                name = f"{program.name}_{mode}_{setting.name}"
                add_test(Behaviours, name, check, program, setting, *details)


def add_cases(program):
    for order, (number, case) in itertools.product(ORDERS, enumerate(program.pairs("case"), 1)):
        options = ["--sync", order, *shlex.split(case[0])]
        details = Trial.observed, Run, options, [case[1]], ""
        add_test(Projections, f"{program.name}_{order}_case{number}", check, program, OWN, *details)


class Behaviours(TimedCase):
    """Programs behave under the runtime as they do natively."""


class Projections(TimedCase):
    """Programs that burn set amounts of CPU time project what arithmetic says."""

    def test_a_seed_decides_which_entries_are_warped(self):
        def drawn(seed):
            options = ["--seed", seed, "--warp", "step=2x@0.5"]
            return Run([staged("programs", "probability")], options).counts("warped_entries")[
                "step"
            ]

        counts = [drawn(seed) for seed in range(1, 5)]
        self.assertEqual([drawn(1), drawn(2)], counts[:2])
        self.assertGreater(len(set(counts)), 1)


class Coverage(unittest.TestCase):
    def test_every_hazard_has_a_program(self):
        covered = {hazard for program in BEHAVIOURS for hazard in program.words("hazard")}
        self.assertEqual(set(HAZARDS) - covered, set())

    def test_the_settings_differ_in_who_runs(self):
        def uid(setting):
            return int(execute([*setting.prefix(), "id", "-u"]).stdout)

        self.assertNotEqual(uid(Setting(root=False)), 0)
        if not IS_ROOT:
            print("\nnot root, so the runs as root are skipped", file=sys.stderr)
            self.skipTest("the runs as root need root")
        self.assertEqual(uid(Setting(root=True)), 0)


for each in BEHAVIOURS:
    add_behaviour(each)
    add_cases(each)
for each in programs_in(HERE / "projections", HERE / "projections" / "built"):
    if not each.lines("case"):
        raise ValueError(f"{each.source}: no `case:` line, so nothing would be projected")
    add_test(Projections, f"{each.name}_native", check, each, OWN, Trial.native)
    add_cases(each)

if __name__ == "__main__":
    unittest.main()
