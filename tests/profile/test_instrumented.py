"""In a build that the compiler instrumented, a function is an exact region.

Tests are named so that -k can select a build or a behaviour: `-k clang_fentry`, `-k longjmp`.
"""

import os
import unittest
from concurrent.futures import ThreadPoolExecutor

from harness import add_test, execute
from profile_case import ProfileCase, Recorded, Round, build, live, new_folder

PATCHABLE = "-fpatchable-function-entry=5"
FLAGS = {
    "patchable": f"{PATCHABLE} -fcf-protection=none",
    "patchable_endbr": f"{PATCHABLE} -fcf-protection",
    "calls": "-finstrument-functions",
    "mcount": "-pg",
    "fentry": "-pg -mfentry -fcf-protection",
}
CXX = {"gcc": "g++", "clang": "clang++"}
BUILDS = [(compiler, kind) for compiler in CXX for kind in FLAGS]
# An endbr64 moves the patch, and changes nothing that follows.
DISTINCT_HOOKS = [(compiler, kind) for compiler, kind in BUILDS if kind != "patchable_endbr"]
# What an effect means does not hang on the compiler, so one build of each kind tries them all.
ONE_OF_EACH = [("gcc", "patchable"), ("clang", "calls"), ("gcc", "mcount")]
SOURCES = ("calls.c", "values.c", "escapes.c", "exceptions.cpp")

# The argument of calls.c, a warp, and the milliseconds that follow.
EFFECTS = {
    "slower": ("steps", "fn:step=0.5x", 140),
    "zero_cost": ("steps", "fn:step=zero-cost", 20),
    "fixed": ("steps", "fn:step=fixed:300us", 38),
    "no_contention": ("contention", "fn:update=no-contention", 20),
    "limit": ("contention", "fn:update=limit:2", 40),
}


def instrumented(variant, source):
    compiler, kind = variant
    driver = CXX[compiler] if source.endswith(".cpp") else compiler
    return build(driver, "-g", *FLAGS[kind].split(), f"instrumented/{source}")


def hooked(command, *warps):
    return live(command, *warps, env={})


class Instrumented(ProfileCase):
    def assert_calls(self, run, calls):
        self.assertEqual(run.counts("entries"), calls, run)
        self.assertEqual(run.document["counters"]["schedule_breaks"], 0, run)


def calls_are_counted_and_warped(test, variant):
    run = hooked([instrumented(variant, "calls.c"), "steps"], "fn:step=4x", "fn:tiny=2x")
    test.assert_calls(run, {"fn:step": 60, "fn:tiny": 10000})
    test.assert_takes(run, 35)


def a_caller_selects_calls(test, variant):
    run = hooked([instrumented(variant, "calls.c"), "steps"], "fn:step/from:batch=zero-cost")
    test.assertEqual(run.counts("entries").get("fn:step/from:batch"), 40, run)
    test.assert_takes(run, 40)


def a_probability_selects_calls(test, variant):
    run = hooked([instrumented(variant, "calls.c"), "steps"], "fn:step=zero-cost@1/2")
    warped = run.regions["fn:step"]["warped_entries"]
    test.assertTrue(14 < warped < 46, run)
    test.assert_takes(run, 80 - warped)


def no_invalidation(test, variant):
    run = Round([instrumented(variant, "calls.c"), "steps"], "fn:step=no-invalidation,2x")
    test.assert_calls(run, {"fn:step": 60})
    test.assert_takes(run, 50)


def effect(test, variant, argument, warp, expected_ms):
    test.assert_takes(hooked([instrumented(variant, "calls.c"), argument], warp), expected_ms)


def recursion(test, variant):
    run = hooked([instrumented(variant, "calls.c"), "recursion"], "fn:descend=2x")
    test.assert_calls(run, {"fn:descend": 2000})
    test.assert_close(run.regions["fn:descend"]["seconds"], 0.02, run, 0.25)
    test.assert_takes(run, 40)


def tail_calls(test, variant):
    warps = ("fn:jumper=4x", "fn:landing=no-contention", "fn:is_even=2x", "fn:is_odd=2x")
    run = hooked([instrumented(variant, "calls.c"), "tail"], *warps)
    test.assert_calls(run, {"fn:jumper": 1, "fn:landing": 1, "fn:is_even": 1001, "fn:is_odd": 1000})
    test.assert_takes(run, 30)


def arguments_and_results(test, variant):
    binary = instrumented(variant, "values.c")
    targets = [f"fn:{name}" for name in execute([binary], cwd=new_folder()).stdout.split()]
    run = hooked([binary], *(f"{target}=2x,no-contention" for target in targets))
    test.assertEqual(run.counts("entries"), dict.fromkeys(targets, 1000), run)


def escape(test, variant, source, way):
    """A region left open would warp the final 20 ms too, and one with a gate would keep it shut."""
    warps = ("fn:inner=zero-cost", "fn:outer=no-contention")
    run = hooked([instrumented(variant, source), way], *warps)
    test.assert_calls(run, {"fn:inner": 10, "fn:outer": 10})
    test.assert_takes(run, 20)


def profile_ranks_and_counts(test, variant):
    profile = Recorded([instrumented(variant, "calls.c"), "steps"])
    test.assert_replays(profile, "fn:step=2x", profile.projected_ms / (profile.projected_ms - 30))
    calls = [profile.listed(f"fn:{name}=2x").get("calls") for name in ("step", "rest")]
    # Counting would need every function patched.
    test.assertEqual(calls, [None, None] if "patchable" in variant[1] else [60, 1], profile)


def profile_lets_exceptions_pass(test, variant):
    profile = Recorded([instrumented(variant, "exceptions.cpp"), "rethrow"])
    test.assert_takes(profile, 50)


def only_the_target_is_patched(test, variant):
    binary = instrumented(variant, "entries.c")
    wanted, bystander = execute([binary]).stdout.split()
    run = hooked([binary], "fn:wanted=2x")
    test.assert_calls(run, {"fn:wanted": 1})
    patched, untouched = run.process.stdout.split()
    test.assertNotEqual(patched, wanted)
    test.assertEqual(untouched, bystander)
    if "endbr" in variant[1]:
        test.assertEqual(patched[:8], "f30f1efa")


def add(variant, check, *arguments, name=None):
    label = "_".join([*variant, name or check.__name__])
    add_test(Instrumented, label, check, variant, *arguments)


for each in BUILDS:
    add(each, calls_are_counted_and_warped)
    add(each, tail_calls)
    if "patchable" in each[1]:
        add(each, only_the_target_is_patched)

for each in DISTINCT_HOOKS:
    for each_check in (recursion, arguments_and_results, profile_ranks_and_counts):
        add(each, each_check)
    for each_way in ("longjmp", "swapcontext", "pthread_exit", "cancellation"):
        add(each, escape, "escapes.c", each_way, name=each_way)
    for each_way in ("throw", "rethrow", "pthread_exit"):
        add(each, escape, "exceptions.cpp", each_way, name=f"cxx_{each_way}")

for each in ONE_OF_EACH:
    for each_check in (
        a_caller_selects_calls,
        a_probability_selects_calls,
        no_invalidation,
        profile_lets_exceptions_pass,
    ):
        add(each, each_check)
    for each_name, each_case in EFFECTS.items():
        add(each, effect, *each_case, name=each_name)


def setUpModule():
    """Compiling is most of the work, and need not be done one file at a time."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        jobs = [
            pool.submit(instrumented, each, source) for each in DISTINCT_HOOKS for source in SOURCES
        ]
    for job in jobs:
        job.result()


if __name__ == "__main__":
    unittest.main()
