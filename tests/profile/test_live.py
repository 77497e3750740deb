"""`run` on ordinary builds, with targets that need no markers. Also programs written for Coz."""

import unittest

from harness import Profile, Run, add_test, execute
from outsider import slow_echo
from profile_case import (
    CORES,
    NO_PERF,
    ProfileCase,
    Round,
    build,
    line_of,
    live,
    new_folder,
    program,
)

HEAVY_LINE = f"line:lines.c:{line_of('ordinary/lines.c', '/* heavy')}"

# A command, its warps, and the milliseconds that follow from the program's first comment.
CASES = {
    "function": ("wrappers", ["fn:big_job=3x"], 100),
    "function_slowed": ("wrappers", ["fn:small_job=0.5x"], 250),
    "function_for_free": ("wrappers", ["fn:small_job=zero-cost"], 150),
    "function_with_its_callees": ("wrappers", ["fn:outer_wrapper=2x"], 125),
    "two_functions": ("wrappers", ["fn:big_job=2x", "fn:small_job=2x"], 100),
    "function_off_the_critical_path": ("phases", ["fn:regular=2x"], 216),
    "function_before_a_barrier": ("phases", ["fn:straggler=2x"], 144),
    "function_under_a_lock": ("locks", ["fn:rebalance=1.5x"], 161),
    "function_in_a_pool": ("pool", ["fn:long_task=4x"], 92),
    "function_in_a_pipeline": ("stages cond consumer", ["fn:slow_stage=2x"], 163),
    "function_beside_a_poller": ("supervised poll", ["fn:crunch=2x"], 151),
    "inlined_function": ("inlined", ["fn:mix=2x"], 120),
    "recursive_function": ("recursive", ["fn:descend=2x"], 125),
    "critical_caller": ("callers", ["fn:helper/from:urgent=2x"], 200),
    "idle_caller": ("callers", ["fn:helper/from:background=2x"], 300),
    "line": ("lines", [f"{HEAVY_LINE}=2x"], 125),
    "lock_without_contention": ("locks", ["lock:table_lock=no-contention"], 80),
    "lock_with_one_rival": ("locks", ["lock:table_lock=limit:2"], 121),
    "lock_held_half_as_long": ("locks", ["lock:table_lock=2x"], 121),
    "lock_held_for_no_time": ("locks", ["lock:table_lock=zero-cost"], 20),
    "lock_held_for_a_fixed_time": ("locks", ["lock:table_lock=fixed:2ms"], 161),
    "lock_with_two_effects": ("locks", ["lock:table_lock=no-contention,3x"], 40),
    "lock_in_nobodys_way": ("locks", ["lock:quiet_lock=no-contention"], 241),
    "sleep": ("outside", ["io:fetch=4x"], 100),
    "sleep_for_free": ("outside", ["io:fetch=zero-cost"], 50),
    "sleep_further_down_the_stack": ("outside", ["io:main=2x"], 150),
    "sleep_that_is_not_computing": ("outside", ["fn:fetch=4x"], 250),
    "read_for_free": (f"outside {slow_echo()}", ["io:fetch=zero-cost"], 50),
}


class Targets(ProfileCase):
    def test_a_probability_warps_that_share_of_a_function(self):
        run = live([program("wrappers")], "fn:big_job=2x@40%")
        self.assert_takes(run, 170)

    def test_a_specification_file_takes_them(self):
        path = new_folder() / "warps.ini"
        path.write_text(
            "[fn:compute]\ntemporal = 2x\n[io:fetch]\ntemporal = 3x\n"
            "[lock:journal_lock]\nordering = no-contention\n"
        )
        run = Run([program("every_kind")], ["--cores", CORES, "--spec", path])
        self.assert_takes(run, 105)

    def test_the_timer_samples_where_perf_is_refused(self):
        self.assert_takes(live([program("wrappers")], "fn:big_job=2x", env=NO_PERF), 125)

    def test_exact_effects_are_refused_with_a_remedy(self):
        for target, remedy in (
            ("fn:two_loops", "-fpatchable-function-entry"),
            (HEAVY_LINE, "mark"),
        ):
            for effect in ("no-contention", "limit:2", "fixed:1us"):
                with self.subTest(target=target, effect=effect):
                    text = self.live_refusal([program("lines")], f"{target}={effect}")
                    self.assertIn(effect.partition(":")[0], text)
                    self.assertRegex(text, remedy)


class WholeRuns(ProfileCase):
    def test_a_speedup_is_against_the_unwarped_program(self):
        projection = Round([program("wrappers")], "fn:big_job=2x").projection
        self.assert_time(projection["baseline_seconds"], 200, projection)
        self.assert_close(projection["speedup"], 1.6, projection)

    def test_no_invalidation_gains_nothing_where_no_data_is_shared(self):
        warps = ("fn:compute=no-invalidation", "lock:journal_lock=no-invalidation")
        projection = Round([program("every_kind")], *warps).projection
        self.assert_close(projection["speedup"], 1, projection)


def check_case(test, command, warps, expected_ms):
    name, *arguments = command.split()
    run = live([program(name), *arguments], *warps)
    test.assert_takes(run, expected_ms)
    test.assertEqual(run.document["counters"]["schedule_breaks"], 0, run)


for label, case in CASES.items():
    add_test(Targets, label, check_case, *case)


class Coz(ProfileCase):
    def check(self, runner):
        binary = build("gcc", "-g", "variants/coz_points.c", "-ldl")
        execute([binary])
        run = runner([binary])
        progress = run.counts("progress")
        unnamed = f"variants/coz_points.c:{line_of('variants/coz_points.c', '/* unnamed */')}"
        self.assertEqual(progress.get("request"), 100, run)
        self.assertEqual(progress.get(unnamed), 7, run)
        self.assertEqual({n for name, n in progress.items() if "latency" in name}, {100}, run)

    def test_progress_points_count_under_run(self):
        self.check(Run)

    def test_progress_points_count_under_profile(self):
        self.check(Profile)


if __name__ == "__main__":
    unittest.main()
