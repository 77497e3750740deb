"""`profile` ranks by what a change would gain. Each program's first comment gives its times."""

import itertools
import unittest

from harness import add_test
from outsider import slow_echo
from profile_case import (
    CORES,
    NO_GAIN,
    ProfileCase,
    Recorded,
    line_of,
    live,
    program,
    recorded,
)


class Functions(ProfileCase):
    def test_the_bottleneck_beats_a_hotter_decoy(self):
        profile = recorded("decoy")
        self.assert_first(profile, "fn:bottleneck=2x", 500 / 375)
        self.assert_listed(profile, "fn:parse=2x", 500 / 437.5)
        self.assert_no_gain(profile, "fn:decoy=2x")
        self.assert_no_gain(profile, "fn:decoy=zero-cost")

    def test_shares_of_cpu_time_are_given_for_contrast(self):
        profile = recorded("decoy")
        self.assert_close(profile.listed("fn:decoy=2x")["cpu_share"], 325 / 825, profile)
        self.assert_close(profile.listed("fn:bottleneck=2x")["cpu_share"], 250 / 825, profile)

    def test_a_curve_flattens_where_the_next_bottleneck_takes_over(self):
        profile = recorded("decoy")
        curve = profile.listed("fn:bottleneck=2x")["curve"]
        self.assertGreater(len(curve), 3)
        for point in curve:
            expected = 500 / max(500 - 250 * point["removed"], 325)
            self.assert_close(point["speedup"], expected, point)

    def test_a_function_has_its_place_in_the_source(self):
        row = recorded("decoy").listed("fn:bottleneck=2x")
        self.assertEqual((row["kind"], row["name"]), ("function", "bottleneck"))
        self.assertRegex(row["file"], r"(^|/)decoy\.c$")
        self.assertEqual(row["line"], line_of("ordinary/decoy.c", "/* the bottleneck */"))

    def test_one_helper_is_told_apart_by_caller(self):
        profile = recorded("callers")
        self.assert_listed(profile, "fn:helper/from:urgent=2x", 1.5)
        self.assert_no_gain(profile, "fn:helper/from:background=2x")
        self.assert_replays(profile, "fn:helper=2x", 2)

    def test_callers_that_pass_time_on_do_not_crowd_out_the_work(self):
        profile = recorded("wrappers")
        self.assert_first(profile, "fn:big_job=2x", 1.6)
        names = [row["name"] for row in profile.of_kind("function")]
        with self.timing():
            self.assertEqual(names[:2], ["big_job", "small_job"], profile)

    def test_a_wrapper_can_still_be_asked_about(self):
        self.assert_replays(recorded("wrappers"), "fn:outer_wrapper=2x", 1.6)

    def test_inlined_copies_are_one_function(self):
        profile = recorded("inlined")
        self.assert_first(profile, "fn:mix=2x", 200 / 120)
        self.assert_replays(profile, "fn:mix/from:first_host=2x", 200 / 160)
        self.assert_replays(profile, "fn:second_host=2x", 200 / 150)

    def test_recursion_counts_once(self):
        profile = recorded("recursive")
        self.assert_first(profile, "fn:descend=2x", 1.6)
        self.assert_close(profile.listed("fn:descend=2x")["cpu_share"], 0.75, profile)

    def test_lines_of_one_function_are_ranked(self):
        profile = recorded("lines")
        heavy, light = (line_of("ordinary/lines.c", tag) for tag in ("/* heavy", "/* light"))
        rows = profile.of_kind("line")[:2]
        with self.timing():
            self.assertEqual([row["line"] for row in rows], [heavy, light], profile)
        for row, speedup in zip(rows, (1.6, 200 / 175)):
            self.assertRegex(row["warp"], rf"^line:(.*/)?lines\.c:{row['line']}=2x$")
            self.assert_close(row["speedup"], speedup, profile)


class Waits(ProfileCase):
    def test_a_static_lock_is_named_by_its_variable(self):
        profile = recorded("locks")
        self.assert_first(profile, "lock:table_lock=no-contention", 3)
        self.assert_no_gain(profile, "lock:quiet_lock=no-contention")

    def test_a_heap_lock_is_named_by_its_first_use(self):
        profile = recorded("locks", "heap")
        row = profile.of_kind("lock")[0]
        line = line_of("ordinary/locks.c", "/* first use */")
        self.assertRegex(row["name"], rf"^update@(.*/)?locks\.c:{line}$")
        self.assert_first(profile, f"lock:{row['name']}=no-contention", 3)
        self.assert_replays(profile, row["warp"], 3)
        self.assert_takes(live(profile.command, row["warp"]), 80)

    def test_only_work_under_an_overloaded_lock_counts(self):
        profile = recorded("locks")
        self.assert_listed(profile, "fn:rebalance=2x", 2)
        self.assert_no_gain(profile, "fn:prepare=2x")

    def test_a_busy_lock_is_summarised_and_still_ranked(self):
        profile = recorded("busy_lock")
        self.assertLess(profile.recording.stat().st_size, 250_000, "for a million acquisitions")
        with self.timing():
            self.assertGreater(
                profile.listed("lock:busy_lock=no-contention")["speedup"], 2, profile
            )

    def test_sleeping_is_an_outside_wait(self):
        profile = recorded("outside")
        self.assert_first(profile, "io:fetch=2x", 250 / 150)
        self.assert_replays(profile, "fn:digest=2x", 250 / 225)

    def test_waiting_for_an_outsider_is_an_outside_wait(self):
        profile = recorded("outside", slow_echo())
        # The other process sleeps in real time, which a busy host lengthens.
        self.assert_first(profile, "io:fetch=2x", 2 / (1 + 50 / profile.projected_ms))

    def test_a_barrier_waits_for_its_straggler(self):
        profile = recorded("phases")
        self.assert_first(profile, "fn:straggler=2x", 1.5)
        self.assert_no_gain(profile, "fn:regular=2x")

    def test_the_bounds_for_a_pool_hold_the_truth(self):
        projection = recorded("pool").replay("fn:long_task=zero-cost")
        with self.timing():
            self.assertLess(0.9 * projection["speedup_low"], 1.5, projection)
            self.assertGreater(1.1 * projection["speedup_high"], 1.5, projection)

    def test_tasks_move_between_the_workers_of_a_pool(self):
        profile = recorded("pool")
        self.assert_listed(profile, "fn:long_task=2x", 1.2)
        self.assert_replays(profile, "fn:long_task=zero-cost", 1.5)
        self.assert_no_gain(profile, "fn:short_task=2x")


def check_stages(test, channel, slow):
    profile = recorded("stages", channel, slow)
    # The other stage then sets the pace, though the recording never shows anyone waiting for it.
    test.assert_first(profile, "fn:slow_stage=2x", 244 / 163)
    test.assert_replays(profile, "fn:slow_stage=zero-cost", 244 / 160)
    with test.timing():
        test.assertLess(profile.replay("fn:fast_stage=2x")["speedup"], 1.03, profile)


def check_supervised(test, mode):
    profile = recorded("supervised", mode)
    test.assert_first(profile, "fn:crunch=2x", 1.6)
    for row in profile.of_kind("io"):
        with test.timing():
            test.assertLessEqual(row["speedup"], NO_GAIN, profile)


for ends in itertools.product(("cond", "semaphore", "pipe"), ("producer", "consumer")):
    add_test(Waits, "{}_with_a_slow_{}".format(*ends), check_stages, *ends)
add_test(Waits, "a_polling_main_thread_hides_nothing", check_supervised, "poll")
add_test(Waits, "a_time_box_hides_nothing", check_supervised, "time-box")


class Summary(ProfileCase):
    def test_scaling_follows_amdahl(self):
        profile = recorded("amdahl")
        rows = {row["cores"]: row for row in profile.document["scaling"]}
        self.assertLessEqual({1, 2, CORES, 16}, set(rows))
        for cores, row in rows.items():
            expected_ms = 100 + 320 / min(cores, 16)
            self.assert_time(row["seconds"], expected_ms, row)
            self.assert_close(row["speedup"], 420 / expected_ms, row)

    def test_the_cap_on_scaling_is_named(self):
        for name, kind, culprit in (
            ("amdahl", "serial", "load_input"),
            ("locks", "lock", "table_lock"),
            ("outside", "io", "fetch"),
        ):
            with self.subTest(name):
                cap = recorded(name).document["cap"]
                with self.timing():
                    self.assertEqual((cap["kind"], cap["name"]), (kind, culprit), recorded(name))
            self.assertEqual(recorded("tie").document["cap"]["kind"], "threads")

    def test_changes_that_gain_only_together_are_combined(self):
        profile = recorded("tie")
        self.assert_no_gain(profile, "fn:left_branch=2x")
        self.assert_no_gain(profile, "fn:right_branch=2x")
        combination = profile.document["combination"]
        with self.timing():
            self.assertCountEqual(combination["warps"], ["fn:left_branch=2x", "fn:right_branch=2x"])
        self.assert_close(combination["speedup"], 2, profile)

    def test_a_combination_replays_as_given(self):
        profile = recorded("every_kind")
        combination = profile.document["combination"]
        with self.timing():
            self.assertEqual(len(combination["warps"]), 3, profile)
            self.assertGreater(combination["speedup"], profile.opportunities[0]["speedup"])
        replayed = profile.replay(*combination["warps"])["speedup"]
        self.assert_close(replayed, combination["speedup"], profile, 0.01)

    def test_every_kind_is_ranked_and_printed(self):
        profile = recorded("every_kind")
        kinds = {row["kind"] for row in profile.opportunities}
        self.assertEqual(kinds, {"function", "line", "region", "lock", "io"}, profile)
        for warp, saved_ms in (
            ("fn:compute=2x", 35),
            ("paint=2x", 20),
            ("lock:journal_lock=no-contention", 20),
            ("io:fetch=2x", 15),
        ):
            self.assert_listed(profile, warp, 180 / (180 - saved_ms))
            self.assertIn(warp, profile.process.stderr)

    def test_the_document_keeps_its_contract(self):
        profile = recorded("every_kind")
        document = profile.document
        self.assertEqual((document["format"], document["command"]), (1, "profile"))
        self.assertEqual(document["cores"], CORES)
        self.assertEqual(set(document["measured"]), {"seconds", "cores"})
        self.assert_takes(profile, 180)
        self.assertEqual(profile.counts("entries"), {"paint": 4})
        self.assertEqual(profile.counts("progress"), {"frame": 4})
        self.assertEqual(document["counters"]["threads"], 2)
        self.assertGreater(document["counters"]["events"], 0)
        speedups = [row["speedup"] for row in profile.opportunities]
        self.assertEqual(speedups, sorted(speedups, reverse=True))

    def test_every_opportunity_is_complete(self):
        for row in recorded("every_kind").opportunities:
            with self.subTest(row["warp"]):
                self.assertLessEqual({"kind", "name", "file", "line"}, set(row))
                self.assertIsNone(row["confirmed"])
                self.assertTrue(0 <= row["cpu_share"] <= 1, row)
                self.assertTrue(row["speedup_low"] <= row["speedup"] <= row["speedup_high"], row)
                removed = [point["removed"] for point in row["curve"]]
                self.assertEqual(removed, sorted(set(removed)))
                self.assertEqual((removed[0], removed[-1]), (0, 1))
                self.assertAlmostEqual(row["curve"][0]["speedup"], 1, places=3)

    def test_every_warp_can_be_pasted(self):
        self.assert_warps_paste(recorded("every_kind"))

    def test_confirm_reruns_the_best_live(self):
        profile = Recorded([program("every_kind")], "--confirm", 2)
        for row in profile.opportunities[:2]:
            self.assert_close(row["confirmed"], row["speedup"], profile)
            self.assertIn(f"{row['confirmed']:.2f}x", profile.process.stderr)
        self.assertEqual({row["confirmed"] for row in profile.opportunities[2:]}, {None})
        self.assertEqual(profile.process.stdout, "finished\n")


if __name__ == "__main__":
    unittest.main()
